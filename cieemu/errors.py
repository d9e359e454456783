"""The errors that cieemu raises on purpose. Each message is fit to show to a user as it is."""


class Error(Exception):
    """The base of every error that cieemu raises on purpose."""


class ProfileError(Error):
    """A profile or a setting is wrong."""


class ImageError(Error):
    """A card image cannot be read, written or locked."""


class AuthorityError(Error):
    """A test authority cannot be read or written."""


class ReaderError(Error):
    """A reader, or the pcscd behind it, cannot do what was asked."""


class TraceError(Error):
    """A trace cannot be read, written or replayed."""


class PowerCut(Error):
    """An armed fault left a command without an answer. The card has lost its session."""


class CardRemoved(PowerCut):
    """An armed fault pulled the card out before it got a command."""


class TerminalError(Error):
    """A card did not answer a terminal as the protocol requires."""


class StatusError(TerminalError):
    """A card refused a terminal's command."""

    def __init__(self, message: str, status: int, tries_left: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.tries_left = tries_left
        """After a wrong or blocked code. None if the card does not tell."""

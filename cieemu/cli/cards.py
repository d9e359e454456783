"""Makes cards from the names and settings on a command line."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import cieemu
from cieemu.errors import Error, ProfileError


class Issuing(NamedTuple):
    """How to issue a card: the values of `--set`, `--seed` and `--authority`."""

    settings: Sequence[str] = ()
    seed: str | None = None
    authority: str | None = None

    def issue(self, profile: str) -> "cieemu.Card":
        from cieemu.issuing import factory

        return cieemu.Card(factory.issue(profile, self.overrides(), self.seed, self.authority))

    def overrides(self) -> dict[str, Any]:
        return dict(map(_setting, self.settings))

    def copy_of(self, name: str) -> "cieemu.Card":
        """Issue a profile's card, or load an image. No change to the card is stored."""
        with self.cards([name], discard=True) as (card,):
            return card

    @contextmanager
    def cards(self, names: Sequence[str], *, discard: bool) -> Iterator[list["cieemu.Card"]]:
        from cieemu.issuing.profile import is_profile

        if any(self) and not any(map(is_profile, names)):
            reason = "--set, --seed and --authority go with a profile, not an image"
            raise Error(f"{names[0]}: {reason}")
        issued: Counter[str] = Counter()
        with ExitStack() as stack:
            cards = []
            for name in names:
                if is_profile(name):
                    cards.append(self._nth(issued[name]).issue(name))
                    issued[name] += 1
                else:
                    card = cieemu.load(name) if discard else cieemu.open(name)
                    cards.append(stack.enter_context(card))
            yield cards

    @contextmanager
    def sharing(
        self, names: Sequence[str], *, discard: bool
    ) -> Iterator[tuple[list["cieemu.Card"], Path]]:
        """Like `cards`, with the folder of an authority for these cards and for later ones.

        Without `--authority` it is temporary, and a seeded card does not use it.
        """
        from cieemu.issuing.profile import is_profile
        from cieemu.readers.controller import temporary_authority

        with ExitStack() as stack:
            if self.authority:
                folder = Path(self.authority).absolute()
            else:
                folder = stack.enter_context(temporary_authority())
            issuing = self
            if not any(map(is_profile, names)):
                issuing = self._replace(authority=None)
                if self.authority:
                    cieemu.Authority(folder)  # A folder that is unfit is reported now.
            elif self.seed is None:
                issuing = self._replace(authority=self.authority or str(folder))
            yield stack.enter_context(issuing.cards(names, discard=discard)), folder

    def _nth(self, earlier: int) -> "Issuing":
        """A profile that is named twice gives two different cards, also from one seed."""
        return self._replace(seed=f"{self.seed}/{earlier}") if self.seed and earlier else self


def _setting(argument: str) -> tuple[str, Any]:
    """A value is text, so that a code keeps its zeros. Lists and tables are written as in TOML."""
    import tomllib

    key, equals, value = argument.partition("=")
    if not equals or not key.strip():
        raise ProfileError(f"--set {argument}: expected KEY=VALUE")
    if value.startswith(("[", "{")):
        with suppress(ValueError, RecursionError):
            return key.strip(), tomllib.loads(f"value = {value}")["value"]
    return key.strip(), value

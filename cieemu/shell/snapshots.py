"""The commands that reset the card, and keep or restore its memory."""

from cieemu import schema
from cieemu.shell.session import Commands


class Snapshots(Commands):
    def do_reset(self) -> bytes:
        """reset: reset the card, and print its ATR"""
        self.session.last_read_in = None
        self.browser.channel.protect = None
        self.session.print([f"< {self.card.reset().hex().upper()}"])
        return self.card.atr

    def do_snapshot(self, name: str = "last") -> None:
        """snapshot [NAME]: remember the card's memory"""
        self.session.snapshots.pop(name, None)
        self.session.snapshots[name] = self.card.copy()

    def do_rollback(self, name: str | None = None) -> None:
        """rollback [NAME]: reset, and go back to a snapshot, by default the latest"""
        latest = next(reversed(self.session.snapshots))
        self.card.restore(schema.choose(name or latest, self.session.snapshots, "snapshot"))
        self.browser.channel.protect = None

    def do_save(self, file: str, force: str = "") -> None:
        """save FILE [--force]: write the card to an image"""
        self.card.save(file, overwrite=force == "--force")

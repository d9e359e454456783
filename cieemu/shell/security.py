"""The commands on codes, keys and secure channels."""

import difflib
import hashlib

from attrs import frozen

from cieemu import exports, schema
from cieemu.apps import ObjectInfo
from cieemu.crypto import padding
from cieemu.errors import Error
from cieemu.shell import arguments
from cieemu.shell.session import Commands


@frozen(kw_only=True)
class _Signing(arguments.Data):
    out: str | None = None


class Security(Commands):
    def do_verify(self, first: str | None = None, second: str | None = None) -> None:
        """verify [OBJECT] [CODE]: present a code; by default the card's PIN, and its right value

        In place of a name, a reference in hex may follow the code. For example:
          verify pin2 0042
          verify 0042 0A
        """
        objects = self.session.objects()
        if first and first.lower() in objects:
            self._verify_object(first, second)
        elif first and second and second.lower() in objects:
            self._verify_object(second, first)
        else:
            self._verify_by_reference(first, second)

    def do_change(self, name: str, old: str, new: str) -> None:
        """change OBJECT OLD NEW: give a code a new value"""
        target = self._code(name)
        self._require_plausible(old, target)
        with self.session.staying():
            self.browser.change(target, old, new)

    def do_unblock(self, name: str, puk: str, new: str | None = None) -> None:
        """unblock OBJECT PUK [NEW]: restore a code's tries, and set a new value"""
        target = self._code(name)
        self._require_plausible(puk, self.session.objects().get(target.access.get("unblock", "")))
        with self.session.staying():
            self.browser.unblock(target, puk, new)

    def do_sign(self, name: str, *words: str) -> None:
        """sign KEY DATA [out=LOCAL]: sign with RSA, SHA-256 and PKCS#1 v1.5

        DATA is hex=..., text=... or file=... For example:
          sign holder-key file=letter.txt out=letter.sig
        """
        signing = schema.structure(arguments.table(words), _Signing)
        digest_info = padding.digest_info("sha256", hashlib.sha256(signing.content).digest())
        with self.session.staying():
            signature = self.browser.sign(self.session.object(name), digest_info)
        if signing.out:
            exports.write(signature, signing.out)
        else:
            self.session.print([signature.hex().upper()])

    def do_open(self, *words: str) -> None:
        """open [CHANNEL]: wrap the commands that follow in secure messaging

        CHANNEL is ias, pace [CAN], pace-mrz, bac or eac on a CIE 3.0, and
        enc=KEY sig=KEY on other cards.
        """
        if not words and self.session.last_read_in:  # The DF decides which channel is the default.
            self.browser.select_df(self.session.last_read_in)
        self.browser.open(*words)

    def do_close(self) -> None:
        """close: stop wrapping commands"""
        self.browser.channel.protect = None

    def do_rights(self) -> None:
        """rights: print the current file, and what has been proved"""
        standing = self.card.standing
        current = f"current: {standing.ef or standing.df}"
        named = zip(standing.rights_by_name(self.card.name_of), standing.rights, strict=True)
        rights = [right if name == right else f"{name} ({right})" for name, right in named]
        self.session.print([current, *(rights or ["no rights"])])

    def do_objects(self) -> None:
        """objects: list the codes and keys, with their tries and rules"""
        self.session.show(
            (each.address, each.name, *each.summary()) for each in self.card.info.objects
        )

    def _verify_object(self, name: str, code: str | None) -> None:
        target = self._code(name)
        if (
            code is None
        ):  # `ObjectInfo` gives each byte as a character, and the browser sends UTF-8.
            code = (target.code or "").encode("latin-1").decode()
        else:
            self._require_plausible(code, target)
        self.browser.verify_object(target, code)

    def _verify_by_reference(self, code: str | None, reference: str | None) -> None:
        if (code := code or self.card.info.pin) is None:
            raise Error("this card has no PIN of its own; name an object")
        # With a reference, the code may be meant for any of the card's objects.
        meant = self.card.info.objects if reference else [self.session.objects().get("pin")]
        self._require_plausible(code, *meant)
        if reference and len(schema.hexadecimal(reference.zfill(2))) != 1:
            raise Error("a reference has one byte")
        self.browser.verify(code, int(reference, 16) if reference else None)

    def _code(self, name: str) -> ObjectInfo:
        if (target := self.session.object(name)).code is None:
            raise Error(f"{name} is no PIN or other code")
        return target

    def _require_plausible(self, word: str, *meant: ObjectInfo | None) -> None:
        """A mistyped name must cost no try, so letters pass only if the right code has some."""
        if word.isdecimal() or word in (each.code for each in self.card.info.objects):
            return
        names = [name for name in self.session.objects() if ":" not in name]
        takes_letters = any(each and each.code and not each.code.isdecimal() for each in meant)
        if not word or not takes_letters or difflib.get_close_matches(word.lower(), names):
            hint = schema.suggestion(word, names)
            raise Error(f"{word!r} is no object and no plausible code, so nothing was sent; {hint}")

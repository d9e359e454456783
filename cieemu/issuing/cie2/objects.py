"""A profile's security objects: their values, and the rules that name them."""

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey, RSAPublicKey

from cieemu import schema
from cieemu.apps.cie2.objects import EXPONENTS, PIN_PADDING, Address, Class, Kind, Operator
from cieemu.apps.cie2.rules import ALWAYS, NEVER, Layout, Rules
from cieemu.crypto import des, padding, rsa
from cieemu.iso7816.files import FilePath
from cieemu.issuing.cie2.contents import Contents
from cieemu.issuing.cie2.settings import OPEN_BY_DEFAULT, OPERATIONS, ObjectEntry, SmKeys
from cieemu.issuing.credentials import read_key
from cieemu.issuing.values import only_one
from cieemu.schema import Mistake

_CONSTANTS = {"always": ALWAYS, "never": NEVER}
_VALUE_KEYS = ("hex", "text", "key", "source", "all_of", "any_of", "components")


class Objects:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._settings = contents.order.settings
        self.entries = self._settings.objects
        self.addresses = {
            name: Address(entry.df, entry.kind.object_class, entry.id)
            for name, entry in self.entries.items()
        }
        self._names: dict[Address, str] = {}
        for name, address in self.addresses.items():
            if (other := self._names.setdefault(address, name)) != name:
                raise Mistake(f"{other} has the same DF, class and id", "objects", name, "id")
        self._roots = [entry.path for entry in self._settings.files.values() if entry.root]
        self._values: dict[str, dict[Kind, bytes]] = {}

    def id_of(self, name: str, df: FilePath, object_class: Class, *others: str) -> int:
        """The id by which the card, searching from `df` upwards, finds the object of that name."""
        suitable = {n: a for n, a in self.addresses.items() if a.object_class == object_class}
        noun = f"{object_class.name} object"
        address = schema.choose(name, {**dict.fromkeys(others), **suitable}, noun)
        assert address
        if self.entries[name].kind is Kind.DES_INTERNAL:
            raise ValueError(f"{name} is of kind des-internal, which grants no right")
        for root in self._roots:
            if root.holds(df) and not root.holds(address.df):
                raise ValueError(f"{name} is outside the application whose root is {root}")
        on_the_way = (self._names.get(address._replace(df=above)) for above in df.upwards())
        nearest = next(filter(None, on_the_way), None)
        if nearest != name:
            found = f"finds {nearest} first" if nearest else f"never reaches {address.df}"
            raise ValueError(f"looking for {name} from {df} upwards, the card {found}")
        return address.id

    def rules_of(self, entry: object, layout: Layout, df: FilePath) -> Rules:
        """The access and SM bytes for an entry's rules, which are keys named after operations."""
        operations = {operation.name: operation for operation in layout.operations}
        for name in sorted(OPERATIONS - operations.keys()):
            if getattr(entry, name, None) is not None:
                raise Mistake(f"does not apply here; the rules are {', '.join(operations)}", name)
        access = bytearray([NEVER]) * layout.access_size
        for name, operation in operations.items():
            rule = getattr(entry, name) or ("always" if name in OPEN_BY_DEFAULT else "never")
            with schema.at(name):
                if rule in _CONSTANTS:
                    access[operation.access] = _CONSTANTS[rule]
                else:
                    access[operation.access] = self.id_of(rule, df, Class.TEST, *_CONSTANTS)
        return Rules(bytes(access), self._sm_bytes(getattr(entry, "sm", {}), layout, df))

    def _sm_bytes(self, conditions: dict[str, SmKeys], layout: Layout, df: FilePath) -> bytes:
        positions = {
            name: position
            for operation in layout.operations
            for name, position in (
                (operation.name, operation.sm_in),
                (f"{operation.name}_out", operation.sm_out),
            )
            if position is not None
        }
        sm = bytearray(layout.open().sm)
        for name, keys in conditions.items():
            with schema.at("sm", name):
                position = schema.choose(name, positions, "SM condition")
                pair = ((keys.enc, Kind.SM_ENC), (keys.sig, Kind.SM_SIG))
                for at, (key, kind) in enumerate(pair, start=position):
                    if key is not None:
                        sm[at] = self.id_of(key, df, Class.SM)
                        if self.entries[key].kind is not kind:
                            raise ValueError(f"{key} is not of kind {kind.label}")
        return bytes(sm)

    def values_of(self, name: str) -> dict[Kind, bytes]:
        """The value of each BSO that the entry makes. RSA has a modulus and then an exponent."""
        if name not in self._values:
            self._values[name] = self._make(name, self.entries[name])
        return self._values[name]

    def check_wrapping(self, names: tuple[str, ...], recipient: str | None) -> None:
        with schema.at("wraps"):
            for name in names:
                schema.choose(name, self.entries, "object")
        public = {name: each for name, each in self.entries.items() if each.kind is Kind.RSA_AUTH}
        with schema.at("wrapped_for"):
            schema.choose(recipient, public, "rsa-auth object")

    def wrapped(self, names: tuple[str, ...], recipient: str) -> bytes:
        """The named keys, enciphered with the recipient's public RSA key."""
        modulus, exponent = self.values_of(recipient).values()
        secret = b"".join(self.values_of(name)[self.entries[name].kind] for name in names)
        block = padding.pkcs1_type2(secret, len(modulus), self._contents.order.random)
        return rsa.power(block, exponent, modulus)

    def _make(self, name: str, entry: ObjectEntry) -> dict[Kind, bytes]:
        # A mistake in the PIN, PUK or holder's key is reported at that setting, not at this entry.
        if entry.kind is Kind.PIN and entry.source in (codes := self._settings.codes()):
            with schema.at("objects", name):
                only_one(entry, *_VALUE_KEYS)
            with schema.at(*entry.source.split(".")):
                return {entry.kind: _padded(codes[entry.source], entry)}
        holder_key = self._contents.key_of(entry.source)
        with schema.at("objects", name):
            given = only_one(entry, *_VALUE_KEYS)
            if entry.kind.is_rsa and entry.components is not None:
                if len(entry.components) != 2:
                    raise Mistake("expected the modulus and the exponent", "components")
                return dict(zip((entry.kind, EXPONENTS[entry.kind]), entry.components, strict=True))
            if entry.kind.is_rsa and (holder_key or given in (None, "key")):
                return _halves(holder_key or self._rsa_key(entry), entry.kind)
            return {entry.kind: self._plain_value(entry, given)}

    def _rsa_key(self, entry: ObjectEntry) -> RSAPrivateKey | RSAPublicKey:
        if entry.key is None:
            return self._contents.order.new_key(entry.bits)
        with schema.at("key"):
            return read_key(entry.key, self._settings.key_password)

    def _plain_value(self, entry: ObjectEntry, given: str | None) -> bytes:
        if entry.kind is Kind.LOGICAL and given in ("all_of", "any_of"):
            with schema.at(given):
                if len(names := getattr(entry, given)) != 2:
                    raise ValueError("expected the names of two test objects")
                operator = Operator.AND if given == "all_of" else Operator.OR
                ids = [self.id_of(name, entry.df, Class.TEST) for name in names]
                return bytes([*ids, operator])
        if entry.kind is Kind.PIN and entry.text is not None:
            with schema.at("text"):
                return _padded(entry.text, entry)
        if entry.hex is not None and not entry.kind.is_rsa:
            return entry.hex
        if entry.kind in (Kind.PIN, Kind.LOGICAL) or given:
            raise Mistake(f"an object of kind {entry.kind.label} takes {_choices(entry.kind)}")
        return self._contents.order.random(max(des.KEY_SIZES))


def _choices(kind: Kind) -> str:
    if kind.is_rsa:
        return 'key or source = "holder-key" or "signature-key", or else is generated'
    return {
        Kind.PIN: 'text, hex, source = "pin" or source = "puk"',
        Kind.LOGICAL: "all_of or any_of",
    }.get(kind, "hex, or else is generated")


def _padded(code: str, entry: ObjectEntry) -> bytes:
    least = max(entry.min_length, 1)
    if not code.isascii() or not least <= len(code) <= entry.size:
        raise ValueError(f"expected from {least} to {entry.size} digits, not {len(code)}")
    return code.encode().ljust(entry.size, PIN_PADDING)


def _halves(key: RSAPrivateKey | RSAPublicKey, kind: Kind) -> dict[Kind, bytes]:
    public = (key.public_key() if isinstance(key, RSAPrivateKey) else key).public_numbers()
    modulus = rsa.to_bytes(public.n)
    if kind is Kind.RSA_AUTH:
        return {kind: modulus, EXPONENTS[kind]: rsa.to_bytes(public.e)}
    if not isinstance(key, RSAPrivateKey):
        raise Mistake("expected a private key", "key")
    return {kind: modulus, EXPONENTS[kind]: key.private_numbers().d.to_bytes(len(modulus))}

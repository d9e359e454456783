"""The issuer of the PC/SC part 8 card. Like a chip's maker, it writes the memory directly."""

from attrs import evolve
from cryptography.x509.oid import NameOID

from cieemu import schema
from cieemu.apps.pcsc8.coding import KEY_BITS, Algorithm, Hash
from cieemu.apps.pcsc8.inventory import UNBLOCKING, key_address, token_address
from cieemu.apps.pcsc8.memory import Attributes, Memory, Mode
from cieemu.crypto import rsa
from cieemu.iso7816.atr import Atr, Group
from cieemu.iso7816.files import MF, FileTree
from cieemu.issuing.credentials import holder_credential
from cieemu.issuing.order import Delivery, Issuer, Order
from cieemu.issuing.pcsc8 import storage
from cieemu.issuing.pcsc8.settings import ChipModel, Pcsc8Settings
from cieemu.pki import certificates
from cieemu.pki.authority import ORGANISATION
from cieemu.pki.certificates import Request
from cieemu.schema import Mistake

_UNBLOCKING_TRIES = 10
_SERIAL_DIGITS = 16
_FIELD_SIZE = 5
# Section 6. Tag 56 announces six bytes, but the specification puts seven after it.
_COMPACT_TLV, _ISSUER_ID, _ISSUER_DATA = b"\x80", b"\x25", b"\x56"
_T1 = (Group(protocol=1), Group(protocol=1), Group(0xFE, 0x45))
_KEYED = (Algorithm.RSA_SIGN, Algorithm.DSA, Algorithm.RSA_EXCHANGE, Algorithm.DIFFIE_HELLMAN)
# Section 5.3.2: each algorithm's id, with its smallest and its largest key in bits.
_ALGORITHMS = b"".join(
    [bytes([id]) + min(KEY_BITS).to_bytes(2) + max(KEY_BITS).to_bytes(2) for id in _KEYED]
    + [bytes([id]) + bytes(4) for id in Hash]
)


def _issue(order: Order[Pcsc8Settings]) -> Delivery:
    settings, serial = order.settings, order.digits(_SERIAL_DIGITS)
    maker, papers = holder_credential(order, max(KEY_BITS), lambda: _request(order, serial))
    sources = {"certificate": certificates.der(maker.certificate), "algorithms": _ALGORITHMS}
    with schema.at("puk"):
        unblocking = storage.code(settings.puk, _UNBLOCKING_TRIES)
    icc_key = rsa.PrivateKey.of(maker.key.private_numbers())
    tree = _tree(settings, sources)
    memory = Memory(settings.memory, tree, unblocking, icc_key, sm_counter=settings.sm_counter)
    names: dict[str, str] = {entry.path: name for name, entry in settings.files.items()}
    codes = {"puk": UNBLOCKING}
    with storage.as_mistake_at("memory"):
        memory.within_capacity()
    memory = _with_tokens(memory, settings, names, codes)
    for name, key in settings.keys.items():
        with storage.as_mistake_at("keys", name):
            if (reference := storage.reference_of(key)) in memory.keys:
                raise ValueError("another key has the same algorithm, set and version")
            memory = memory.with_key(reference, storage.key_of(key, order.random))
            names[key_address(reference)] = name
    for name, sm_key in settings.sm_keys.items():
        with storage.as_mistake_at("sm_keys", name):
            rules = storage.with_sm_key(memory.tree[sm_key.df].rules, sm_key)
            memory = memory.with_attributes(sm_key.df, rules)
    with schema.at("chips", settings.chip):
        atr = _atr(settings.chips[settings.chip])
    names[UNBLOCKING] = "puk"
    return Delivery(
        atr=atr,
        memories={"pcsc8": memory},
        serial=serial,
        holder=None,
        names=names,
        codes=codes,
        papers=papers,
    )


def _tree(settings: Pcsc8Settings, sources: dict[str, bytes]) -> FileTree[Attributes]:
    tree: FileTree[Attributes] | None = None
    for name, entry in sorted(settings.files.items(), key=lambda item: item[1].path):
        with storage.as_mistake_at("files", name):
            file = storage.file_of(entry, sources)
            if tree is None:
                tree = FileTree({entry.path: file})
            else:
                tree = tree.adding(entry.path.parent, entry.path.fid, file)
            tree.check_place(entry.path)
    if tree is None:
        raise Mistake(f"expected at least a DF at {MF}", "files")
    return tree


def _with_tokens(
    memory: Memory, settings: Pcsc8Settings, names: dict[str, str], codes: dict[str, str]
) -> Memory:
    special = {
        name: entry.path for name, entry in settings.files.items() if entry.kind in ("chv", "app")
    }
    for name, entry in settings.tokens.items():
        with schema.at("tokens", name, "of"):
            path = schema.choose(entry.of, special, "CHV or APP file")
        rules, address = memory.tree[path].rules, token_address(path, entry.id)
        is_pin = rules.guards is Mode.CHV and entry.code is None
        with storage.as_mistake_at(*(["pin"] if is_pin else ["tokens", name])):
            if rules.guards is Mode.APP:
                token = storage.app_secret(entry)
            else:
                token = storage.code(entry.code or settings.pin, entry.limit)
            if is_pin and settings.condition == "blocked":
                token = evolve(token, counter=evolve(token.counter, left=0))
            tokens = {**rules.tokens, entry.id: token}
            memory = memory.with_attributes(path, evolve(rules, tokens=tokens))
        names[address] = name
        if is_pin:
            codes.setdefault("pin", address)
    return memory


def _request(order: Order[Pcsc8Settings], serial: str) -> Request:
    subject = certificates.name(
        (NameOID.ORGANIZATION_NAME, ORGANISATION),
        (NameOID.SERIAL_NUMBER, serial),
        (NameOID.COMMON_NAME, "TEST maker of cards"),
    )
    return Request(
        subject, order.issued, order.expires, [certificates.key_usage("digital_signature")]
    )


def _atr(chip: ChipModel) -> bytes:
    model = chip.model.encode()
    if len(chip.rid) != _FIELD_SIZE or len(model) != _FIELD_SIZE:
        raise ValueError(f"rid and model have {_FIELD_SIZE} bytes each")
    issuer_data = _ISSUER_DATA + model + bytes([chip.major, chip.minor])
    return Atr(_T1, _COMPACT_TLV + _ISSUER_ID + chip.rid + issuer_data).encode()


ISSUER = Issuer(
    Pcsc8Settings,
    ("valid", "expired", "revoked", "blocked"),
    lambda settings: list(settings.chips),
    _issue,
)

"""How SELECT describes a file, in each style that a chip may have."""

from cieemu.apps.cie2 import coding, rules
from cieemu.apps.cie2.coding import FILE_STATUS, Tag
from cieemu.apps.cie2.memory import Memory
from cieemu.apps.cie2.objects import AUTH_KEYS, Address, Class
from cieemu.apps.cie2.rules import ALWAYS, BSO_IDS, NO_SM, Operation
from cieemu.apps.cie2.traits import FCI_TAGS, Style
from cieemu.iso7816.files import MF_ID, Answer, Fcp, FilePath, LifeCycle, Structure

_SFI_SHIFT = 3
_BY_INTERFACE, _CONTACT, _CONTACTLESS = 0xA1, 0x8C, 0x9C

# ISO 7816-4's compact format: each operation's bits in the access mode byte, the highest first.
_LIFE_CYCLE_MODES = ((0x10, rules.ACTIVATE), (0x08, rules.DEACTIVATE))
_EF_MODES = (*_LIFE_CYCLE_MODES, (0x04, rules.APPEND), (0x02, rules.UPDATE), (0x01, rules.READ))
_DF_MODES = (*_LIFE_CYCLE_MODES, (0x04, rules.CREATE), (0x02, rules.CREATE))
# The bits of a security condition byte.
_ALL_OF, _SECURE_MESSAGING, _EXTERNAL_AUTHENTICATION, _USER_AUTHENTICATION = 0x80, 0x40, 0x20, 0x10


def describe(memory: Memory, path: FilePath, answer: int) -> bytes:
    """The answer to a SELECT whose P2 asks for the FCI or the FCP."""
    if (path, answer) not in memory.descriptions:
        memory.descriptions[path, answer] = _build(memory, path, answer)
    return memory.descriptions[path, answer]


def _build(memory: Memory, path: FilePath, answer: int) -> bytes:
    fci = memory.roots.get(memory.root_of(path), memory.traits.fci)
    file = memory.tree[path]
    objects: dict[int, bytes] = {
        Fcp.FILE_ID: MF_ID if path in memory.roots else path.fid,
        Fcp.DF_NAME: file.name,
        Fcp.LIFE_CYCLE: bytes([LifeCycle.of(file.active)]),
    }
    objects |= _cns_objects(memory, path) if fci.style is Style.CNS else _iso_objects(memory, path)
    chosen = {tag: objects.get(tag, b"") for tag in fci.order or FCI_TAGS[fci.style]}
    template = Fcp.TEMPLATE if answer == Answer.FCP else Fcp.FCI_TEMPLATE
    return coding.encode(template, coding.join(chosen))


def _cns_objects(memory: Memory, path: FilePath) -> dict[int, bytes]:
    """Table 36, with the objects that a real CNS returns."""
    file = memory.tree[path]
    return {
        Fcp.TOTAL_SIZE if file.structure is Structure.DF else Fcp.SIZE: file.size.to_bytes(2),
        Fcp.DESCRIPTOR: bytes([file.structure.value, 0, file.record_size]),
        Fcp.PROPRIETARY: FILE_STATUS,
        Tag.ACCESS: file.rules.access,
        Tag.SM: file.rules.sm,
    }


def _iso_objects(memory: Memory, path: FilePath) -> dict[int, bytes]:
    file = memory.tree[path]
    attributes = _compact_attributes(memory, path)
    return {
        Fcp.SIZE: b"" if file.structure is Structure.DF else file.size.to_bytes(2),
        Fcp.DESCRIPTOR: bytes([file.structure.value]),
        Fcp.SHORT_ID: bytes([file.sfi << _SFI_SHIFT]) if file.sfi else b"",
        _BY_INTERFACE: coding.join({_CONTACT: attributes, _CONTACTLESS: attributes}),
    }


def _compact_attributes(memory: Memory, path: FilePath) -> bytes:
    """A byte that says which operations are ever allowed, and then the condition of each."""
    file = memory.tree[path]
    mode, conditions = 0, []
    for bit, operation in _DF_MODES if file.structure is Structure.DF else _EF_MODES:
        if file.rules.condition(operation) in (ALWAYS, *BSO_IDS):
            mode |= bit
            conditions.append(_condition_byte(memory, path, operation))
    return bytes([mode, *conditions])


def _condition_byte(memory: Memory, path: FilePath, operation: Operation) -> int:
    """The format cannot express a logical object, which shows as user authentication."""
    conditions = memory.tree[path].rules
    keys = (*conditions.sm_keys(operation.sm_in), *conditions.sm_keys(operation.sm_out))
    has_sm = any(key != NO_SM for key in keys)
    if (id := conditions.condition(operation)) == ALWAYS:
        return _SECURE_MESSAGING if has_sm else ALWAYS
    test = memory.backtrack(Address(path, Class.TEST, id))
    is_key = test is not None and memory.objects[test].kind in AUTH_KEYS
    byte = _EXTERNAL_AUTHENTICATION if is_key else _USER_AUTHENTICATION
    return byte | _ALL_OF | _SECURE_MESSAGING if has_sm else byte

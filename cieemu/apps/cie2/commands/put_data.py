"""PUT DATA: creating and changing objects, and the attributes of files."""

from collections.abc import Container

from attrs import evolve

from cieemu.apps.cie2 import access, coding, replacing, rules, shadowing
from cieemu.apps.cie2.access import Found, Guard, file_guard
from cieemu.apps.cie2.coding import Tag
from cieemu.apps.cie2.objects import SEO_BODY_SIZE, Address, Bso, Class, Kind, Seo
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import BSO_IDS, SEO_IDS, Rules
from cieemu.apps.cie2.session import Cie2Context
from cieemu.iso7816 import tlv
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import MAX_NAME_SIZE, Fcp, Structure
from cieemu.iso7816.status import SW, Refusal, refusing
from cieemu.iso7816.tlv import Coding, TlvError

_OCI: coding.Sizes = {
    Tag.ADDRESS: 2,
    Tag.PARAMETERS: 8,
    Tag.ACCESS: rules.BSO.access_size,
    Tag.SM: rules.BSO.sm_size,
    Tag.VALUE: None,
}
_FCI: coding.Sizes = {
    Fcp.DF_NAME: None,
    Tag.ACCESS: rules.EF.access_size,
    Tag.SM: rules.EF.sm_size,
}
_SECI: coding.Sizes = {Tag.ADDRESS: 1, Tag.ACCESS: rules.SEO.access_size, Tag.VALUE: SEO_BODY_SIZE}
_KINDS: dict[tuple[int, int, int], Kind] = {
    kind.value: kind for kind in Kind if kind is not Kind.DES_INTERNAL
}


def put_data_oci(context: Cie2Context, request: Request) -> None:
    """Section 12.1.1."""
    bsos = context.memory.objects
    address, fields = _object_fields(context, request, bsos, _OCI, Tag.PARAMETERS)
    old = bsos.get(address)
    guard = _guard(context, exists=old is not None)
    further_guards = [] if old else shadowing.guards(context, address)
    for further in further_guards:
        request.require_sm(further)
    access.require(context, guard, *further_guards)
    with refusing():
        new = _new_bso(address, fields, old)
    if old and Tag.VALUE in fields:
        replacing.replace(context, Found(address, old), new, guard)
    else:
        context.memory = context.memory.with_object(address, new)


def _new_bso(address: Address, fields: dict[int, bytes], old: Bso | None) -> Bso:
    if address.id not in BSO_IDS:
        raise ValueError(f"a BSO's id is from 01 to 1F, not {address.id:02X}")
    option, max_tries, algorithm, tries_left, _, _, validity, min_length = fields[Tag.PARAMETERS]
    kind = _KINDS.get((address.object_class, option, algorithm))
    if kind is None:
        raise ValueError(
            f"no BSO has class {address.object_class:02X}, option {option:02X} "
            f"and algorithm {algorithm:02X}"
        )
    sm = fields.get(Tag.SM, old.rules.sm if old else None)
    conditions = rules.BSO.rules(fields[Tag.ACCESS], sm)
    counter = RetryCounter(max_tries, tries_left)
    if Tag.VALUE in fields:
        value = coding.rsa_number(fields[Tag.VALUE]) if kind.is_rsa else fields[Tag.VALUE]
        return Bso(kind, counter, validity, min_length, conditions, value)
    # Keeping the value under another kind would put one secret to two uses.
    if old is None or old.kind is not kind:
        raise ValueError(f"a new object of kind {kind.label} needs a value (tag 8F)")
    return evolve(old, counter=counter, validity=validity, min_length=min_length, rules=conditions)


def put_data_seci(context: Cie2Context, request: Request) -> None:
    """Section 12.1.3."""
    seos = context.memory.environments
    address, fields = _object_fields(context, request, seos, _SECI)
    old = seos.get(address)
    access.require(context, _guard(context, exists=old is not None))
    if address.id not in SEO_IDS:
        raise Refusal(SW.INCORRECT_DATA, "an SEO's id is from 00 to FE")
    body = fields.get(Tag.VALUE, old.body if old else None)
    if body is None:
        raise Refusal(SW.INCORRECT_DATA, "a new SEO needs a value (tag 8F)")
    seo = Seo(rules.SEO.rules(fields[Tag.ACCESS]), body)
    context.memory = context.memory.with_environment(address, seo)


def _object_fields(
    context: Cie2Context,
    request: Request,
    existing: Container[Address],
    sizes: coding.Sizes,
    *required: int,
) -> tuple[Address, dict[int, bytes]]:
    """The object's address and fields. The access condition is checked before they are parsed."""
    # Only the data says whether this creates or updates, but both have the same SM conditions.
    data = request.unwrap(_guard(context, exists=False))
    if reference := _leading_reference(data, sizes):
        guards = [_guard(context, exists=_address(context, reference) in existing)]
    else:
        guards = [_guard(context, exists=False), _guard(context, exists=True)]
    if not any(access.holds(context, guard) for guard in guards):
        raise access.unmet(context, guards[0])
    fields = coding.fields(data, sizes, (Tag.ADDRESS, Tag.ACCESS, *required))
    return _address(context, fields[Tag.ADDRESS]), fields


def _leading_reference(data: bytes, sizes: coding.Sizes) -> bytes | None:
    """The value of tag 83, if it comes first as in tables 22 and 29, whatever follows it."""
    try:
        tag, value, _ = tlv.first(data, Coding.PLAIN)
    except TlvError:
        return None
    return value if (tag, len(value)) == (Tag.ADDRESS, sizes[Tag.ADDRESS]) else None


def _address(context: Cie2Context, reference: bytes) -> Address:
    """A BSO's reference is its class and its id, and an SEO's only its id."""
    object_class = reference[0] if len(reference) > 1 else Class.SEO
    return Address(context.selection.df, object_class, reference[-1])


def _guard(context: Cie2Context, *, exists: bool) -> Guard:
    operation = rules.UPDATE_OBJECT if exists else rules.APPEND_OBJECT
    return file_guard(context, context.selection.df, operation)


def put_data_fci(context: Cie2Context, request: Request) -> None:
    """Section 12.1.2."""
    path = context.selection.current_file
    fields = coding.fields(request.admit(file_guard(context, path, rules.ADMIN)), _FCI)
    file = context.memory.tree[path]
    if (name := fields.get(Fcp.DF_NAME)) is not None:
        if file.structure is not Structure.DF:
            raise Refusal(SW.INCORRECT_DATA, f"{path} is an EF, and only a DF has a name")
        if not 0 < len(name) <= MAX_NAME_SIZE:
            raise Refusal(SW.INCORRECT_DATA, f"a DF's name has from 1 to {MAX_NAME_SIZE} bytes")
    conditions = Rules(fields.get(Tag.ACCESS, file.rules.access), fields.get(Tag.SM, file.rules.sm))
    file = evolve(file, rules=conditions, name=name or file.name)
    context.memory = context.memory.with_file(path, file)

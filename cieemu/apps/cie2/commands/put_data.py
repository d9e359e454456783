"""PUT DATA: creating and changing objects, and the attributes of files."""

from attrs import evolve

from cieemu.apps.cie2 import access, coding, rules
from cieemu.apps.cie2.access import file_guard
from cieemu.apps.cie2.coding import Tag
from cieemu.apps.cie2.objects import SEO_BODY_SIZE, Address, Bso, Class, Kind, Seo
from cieemu.apps.cie2.request import Request
from cieemu.apps.cie2.rules import BSO_IDS, Rules
from cieemu.apps.cie2.session import Card
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import MAX_NAME_SIZE, Fcp, Structure
from cieemu.iso7816.status import SW, Refusal, refusing

SEO_IDS = range(0xFF)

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
_KINDS: dict[tuple[int, int, int], Kind] = {kind.value: kind for kind in Kind}


def put_data_oci(card: Card, request: Request) -> None:
    """Section 12.1.1."""
    fields = _object_fields(card, request, _OCI, Tag.PARAMETERS)
    address = Address(card.session.df, *fields[Tag.ADDRESS])
    old = card.memory.objects.get(address)
    _require_right(card, fields, exists=old is not None)
    with refusing():
        card.memory = card.memory.with_object(address, _new_bso(address, fields, old))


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
    if old and Tag.VALUE not in fields:
        value = old.value
    else:
        value = coding.rsa_number(fields[Tag.VALUE]) if kind.is_rsa else fields[Tag.VALUE]
    sm = fields.get(Tag.SM, old.rules.sm if old else None)
    conditions = rules.BSO.rules(fields[Tag.ACCESS], sm)
    return Bso(kind, RetryCounter(max_tries, tries_left), validity, min_length, conditions, value)


def put_data_seci(card: Card, request: Request) -> None:
    """Section 12.1.3."""
    fields = _object_fields(card, request, _SECI)
    address = Address(card.session.df, Class.SEO, *fields[Tag.ADDRESS])
    old = card.memory.environments.get(address)
    _require_right(card, fields, exists=old is not None)
    if address.id not in SEO_IDS:
        raise Refusal(SW.INCORRECT_DATA, "an SEO's id is from 00 to FE")
    body = old.body if old and Tag.VALUE not in fields else fields[Tag.VALUE]
    seo = Seo(rules.SEO.rules(fields[Tag.ACCESS]), body)
    card.memory = card.memory.with_environment(address, seo)


def _object_fields(
    card: Card, request: Request, sizes: coding.Sizes, *required: int
) -> dict[int, bytes]:
    # Only the data says whether this creates or updates, but both have the same SM conditions.
    data = request.unwrap(file_guard(card, card.session.df, rules.APPEND_OBJECT))
    return coding.fields(data, sizes, (Tag.ADDRESS, Tag.ACCESS, *required))


def _require_right(card: Card, fields: dict[int, bytes], *, exists: bool) -> None:
    operation = rules.UPDATE_OBJECT if exists else rules.APPEND_OBJECT
    access.require(card, file_guard(card, card.session.df, operation))
    if not exists and Tag.VALUE not in fields:
        raise Refusal(SW.INCORRECT_DATA, "a new object needs a value (tag 8F)")


def put_data_fci(card: Card, request: Request) -> None:
    """Section 12.1.2."""
    path = card.session.current_file
    fields = coding.fields(request.admit(file_guard(card, path, rules.ADMIN)), _FCI)
    file = card.memory.tree[path]
    if (name := fields.get(Fcp.DF_NAME)) is not None:
        if file.structure is not Structure.DF:
            raise Refusal(SW.INCORRECT_DATA, f"{path} is an EF, and only a DF has a name")
        if not 0 < len(name) <= MAX_NAME_SIZE:
            raise Refusal(SW.INCORRECT_DATA, f"a DF's name has from 1 to {MAX_NAME_SIZE} bytes")
    conditions = Rules(fields.get(Tag.ACCESS, file.rules.access), fields.get(Tag.SM, file.rules.sm))
    card.memory = card.memory.with_file(
        path, evolve(file, rules=conditions, name=name or file.name)
    )

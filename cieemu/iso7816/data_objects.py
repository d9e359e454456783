"""Strict readers for the data of Chip and Terminal Authentication, and of certificates."""

from collections.abc import Sequence

from cieemu.iso7816 import tlv
from cieemu.iso7816.status import SW, Refusal


def parameters(data: bytes, required: int, *optional: int) -> dict[int, bytes]:
    """The values in a command's data, by tag, in any order. Any other object is refused."""
    values = tlv.fields(data, required)
    if unknown := values.keys() - {required, *optional}:
        raise Refusal(SW.INCORRECT_DATA, f"tag {min(unknown):02X} does not belong in this command")
    return values


def sequence(data: bytes, *layouts: Sequence[int]) -> dict[int, bytes]:
    """The values of a DER sequence, by tag. Raises ValueError unless it has one of the layouts."""
    objects = tlv.decode(data)
    tags = [each.tag for each in objects]
    if tags not in map(list, layouts):
        expected = " or ".join(map(_listed, layouts))
        raise ValueError(f"expected the objects {expected}, not {_listed(tags)}")
    values = {each.tag: each.value for each in objects}
    if tlv.join(values) != data:
        raise ValueError("a length is not in its shortest form")
    return values


def _listed(tags: Sequence[int]) -> str:
    return "(" + " ".join(f"{tag:02X}" for tag in tags) + ")"

"""The export `public-key`: the public half of a key that the card holds."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from cieemu import registry, schema

if TYPE_CHECKING:
    from cieemu.card import Card


def export(card: "Card", *, key: str, der: bool = False) -> str | bytes:
    """`key` is an object's address or name, as `cieemu show` prints them."""
    from cieemu.issuing import papers  # It loads asn1crypto.

    encoders: dict[str, Callable[[], bytes]] = {}
    for application, memory in card.memories.items():
        if public_keys := registry.parts_of(application).public_keys:
            encoders |= registry.load(public_keys)(memory)
    address = _address(card, key, list(encoders))
    try:
        encoded = encoders[address]()
    except ValueError as error:
        raise ValueError(f"{key} has no public key: {error}") from None
    return encoded if der else papers.armour("PUBLIC KEY", encoded)


def _address(card: "Card", key: str, addresses: list[str]) -> str:
    if key in addresses:
        return key
    objects = card.info.objects
    named = [each.address for each in objects if each.name == key and each.address in addresses]
    if len(named) > 1:
        raise ValueError(f"several keys are named {key!r}; give one of: {', '.join(named)}")
    if named:
        return named[0]
    if any(key in (each.address, each.name) for each in objects):
        raise ValueError(f"{key} has no public key: it is no part of a key pair")
    names = {each.address: each.name for each in objects}
    raise ValueError(schema.unknown(key, [names.get(each) or each for each in addresses], "key"))

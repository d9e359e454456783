"""Talking to a card in hex."""

from functools import cache

import cieemu
from cieemu import image


def raw(*parts):
    """Bytes from hex, numbers and bytes."""
    return b"".join(map(_as_bytes, parts))


def _as_bytes(part):
    if isinstance(part, str):
        return bytes.fromhex(part)
    return bytes([part]) if isinstance(part, int) else part


def apdu(header, *data, le=""):
    body = raw(*data)
    if len(body) > 255:
        return raw(header, 0, len(body).to_bytes(2), body, le)
    return raw(header, len(body) if body else "", body, le)


def ber(tag, *value):
    body = raw(*value)
    size = len(body)
    length = (
        raw(size) if size < 128 else raw(0x81, size) if size < 256 else raw(0x82, size.to_bytes(2))
    )
    return raw(tag, length, body)


class Probe:
    def __init__(self, card):
        self.card = card

    def send(self, header, *data, le=""):
        answer = self.card.transmit(apdu(header, *data, le=le))
        return answer[:-2], answer[-2:].hex().upper()

    def ok(self, header, *data, le=""):
        answer, status = self.send(header, *data, le=le)
        assert status == "9000"
        return answer

    def sw(self, header, *data, le=""):
        return self.send(header, *data, le=le)[1]

    def tries(self, address):
        return next(each.tries_left for each in self.card.info.objects if each.address == address)


AUTHORITY = cieemu.Authority()


@cache
def _issued(profile, settings):
    settings = dict(settings)
    # Making an authority's keys is most of the cost of a card.
    return cieemu.issue(profile, authority=None if "seed" in settings else AUTHORITY, **settings)


def fresh(profile, **settings):
    """A copy of a card that is issued only once in a run."""
    return _issued(profile, tuple(sorted(settings.items()))).copy()


def state_of(card, folder):
    """For tests that build a chip with other memory or fixed random numbers."""
    card.save(folder / "state.card")
    return image.read(folder / "state.card").chip


def leaves(value, *path):
    """Every plain value in nested tables and lists, by its path."""
    if not isinstance(value, dict | list | tuple):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, each in items for at, leaf in leaves(each, *path, key).items()}

"""Groups for key agreement, modular and elliptic, behind one interface. Elements are bytes."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

from attrs import frozen

from cieemu.crypto import bignum, randomness
from cieemu.crypto.randomness import Randomness
from cieemu.crypto.rsa import to_bytes

_UNCOMPRESSED = b"\x04"


class Group(ABC):
    """The notation is additive: modulo p, `add` multiplies and `multiply` raises to a power."""

    @property
    @abstractmethod
    def order(self) -> int: ...

    @property
    @abstractmethod
    def generator(self) -> bytes: ...

    @abstractmethod
    def check(self, element: bytes) -> None:
        """Raises ValueError unless it is in the group, and not its identity."""

    @abstractmethod
    def multiply(self, element: bytes, scalar: int) -> bytes: ...

    @abstractmethod
    def add(self, first: bytes, second: bytes) -> bytes: ...

    @abstractmethod
    def coordinate(self, element: bytes) -> bytes:
        """Returns the number, or a point's x, padded to the size of p: the shared secret's form."""

    def private_key(self, random: Randomness) -> int:
        while not 1 < (key := randomness.integer(random, self.order.bit_length())) < self.order:
            pass
        return key


@frozen
class ModularGroup(Group):
    """Elements come out in their shortest form, and may go in with leading zeros."""

    p: int
    g: int
    q: int

    @property
    def order(self) -> int:
        return self.q

    @property
    def generator(self) -> bytes:
        return to_bytes(self.g)

    def check(self, element: bytes) -> None:
        if not 1 < int.from_bytes(element) < self.p - 1:
            raise ValueError("it is not between 1 and p - 1")
        if self.multiply(element, self.q) != b"\x01":
            raise ValueError("it is outside the subgroup of order q")

    def multiply(self, element: bytes, scalar: int) -> bytes:
        return to_bytes(int(bignum.powmod(int.from_bytes(element), scalar, self.p)))

    def add(self, first: bytes, second: bytes) -> bytes:
        return to_bytes(int.from_bytes(first) * int.from_bytes(second) % self.p)

    def coordinate(self, element: bytes) -> bytes:
        return int.from_bytes(element).to_bytes(len(to_bytes(self.p)))


@frozen
class Curve(Group):
    """A curve of cofactor 1, named as in ecdsa, which is slow to load. Points are uncompressed."""

    name: str

    @cached_property
    def parameters(self) -> Any:
        from ecdsa import curves

        return getattr(curves, self.name)

    @property
    def order(self) -> int:
        return int(self.parameters.order)

    @property
    def equation(self) -> tuple[int, int, int]:
        """p, a and b."""
        curve = self.parameters.curve
        return int(curve.p()), int(curve.a() % curve.p()), int(curve.b())

    @cached_property
    def generator(self) -> bytes:
        return self._encode(self.parameters.generator)

    def check(self, element: bytes) -> None:
        if len(element) != len(self.generator) or not element.startswith(_UNCOMPRESSED):
            raise ValueError(f"it is not an uncompressed point of {len(self.generator)} bytes")
        curve, (x, y) = self.parameters.curve, self._coordinates(element)
        if max(x, y) >= curve.p() or not curve.contains_point(x, y):
            raise ValueError("it is not on the curve")

    def multiply(self, element: bytes, scalar: int) -> bytes:
        return self._encode(self._decode(element) * scalar)

    def add(self, first: bytes, second: bytes) -> bytes:
        return self._encode(self._decode(first) + self._decode(second))

    def coordinate(self, element: bytes) -> bytes:
        return element[1 : 1 + len(element) // 2]

    def _coordinates(self, element: bytes) -> tuple[int, int]:
        x = self.coordinate(element)
        return int.from_bytes(x), int.from_bytes(element[1 + len(x) :])

    def _decode(self, element: bytes) -> Any:
        from ecdsa.ellipticcurve import PointJacobi

        return PointJacobi(self.parameters.curve, *self._coordinates(element), 1, self.order)

    def _encode(self, point: Any) -> bytes:
        from ecdsa.ellipticcurve import INFINITY

        if point == INFINITY:
            raise ValueError("it leads to the point at infinity")
        return bytes(point.to_bytes("uncompressed"))


def key_pair(
    group: Group, generator: bytes, peer: bytes, random: Randomness
) -> tuple[bytes, bytes]:
    """A fresh public key, and the element that it shares with a peer's."""
    private = group.private_key(random)
    return group.multiply(generator, private), group.multiply(peer, private)

"""What a new value from PUT DATA or CHANGE KEY DATA means for a right, or for half a key."""

from attrs import evolve

from cieemu.apps.cie2 import access
from cieemu.apps.cie2.access import Found, Guard
from cieemu.apps.cie2.objects import Bso, Class
from cieemu.apps.cie2.session import Card

_OTHER_HALF: dict[int, Class] = {Class.PSO: Class.PSO_EXPONENT, Class.PSO_EXPONENT: Class.PSO}
_TEST_CLASSES = (Class.TEST, Class.TEST_EXPONENT)


def replace(card: Card, old: Found, new: Bso, permitted_by: Guard) -> None:
    """Store an object whose value the terminal has just sent."""
    if (new.kind, new.value) != (old.bso.kind, old.bso.value):
        _end_right(card, old, permitted_by)
        _outdate_other_half(card, old)
    card.memory = card.memory.with_object(old.address, new)


def _end_right(card: Card, old: Found, permitted_by: Guard) -> None:
    """A right that guards its own replacement stays: an RSA key takes two commands to replace."""
    if old.address.object_class in _TEST_CLASSES:
        test = old.address._replace(object_class=Class.TEST)
        if test not in access.tests_of(card, permitted_by):
            card.session.withdraw(test)


def _outdate_other_half(card: Card, old: Found) -> None:
    """Powers of a secret exponent under a modulus of the terminal's choice give it away.

    The card holds no public exponent to check a pair with, so it waits for the other half.
    """
    other_class = _OTHER_HALF.get(old.address.object_class)
    completes_a_pair = old.bso.outdated or old.bso.is_placeholder
    if other_class is None or completes_a_pair:
        return
    address = old.address._replace(object_class=other_class)
    if other := card.memory.objects.get(address):
        card.memory = card.memory.with_object(address, evolve(other, outdated=True))

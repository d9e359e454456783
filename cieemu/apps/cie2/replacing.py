"""What a new value from PUT DATA or CHANGE KEY DATA means for a right, or for half a key."""

from attrs import evolve

from cieemu.apps.cie2 import access
from cieemu.apps.cie2.access import Found, Guard
from cieemu.apps.cie2.objects import Bso, Class
from cieemu.apps.cie2.session import Cie2Context

_OTHER_HALF: dict[int, Class] = {Class.PSO: Class.PSO_EXPONENT, Class.PSO_EXPONENT: Class.PSO}
_TEST_CLASSES = (Class.TEST, Class.TEST_EXPONENT)


def replace(context: Cie2Context, old: Found, new: Bso, permitted_by: Guard) -> None:
    """Store an object whose value the terminal has just sent."""
    if (new.kind, new.value) != (old.bso.kind, old.bso.value):
        _end_right(context, old, permitted_by)
        _outdate_other_half(context, old)
    context.memory = context.memory.with_object(old.address, new)


def _end_right(context: Cie2Context, old: Found, permitted_by: Guard) -> None:
    """Keep a right that permitted its own key's change, because an RSA key takes two commands."""
    if old.address.object_class in _TEST_CLASSES:
        test = old.address._replace(object_class=Class.TEST)
        if test not in access.tests_of(context, permitted_by):
            context.session.withdraw(test)


def _outdate_other_half(context: Cie2Context, old: Found) -> None:
    """Make a private key unusable until its other half is replaced too.

    Otherwise a terminal could learn the secret exponent by choosing a weak modulus. The card
    holds no public exponent, so it cannot check that the two halves belong together.
    """
    other_class = _OTHER_HALF.get(old.address.object_class)
    completes_a_pair = old.bso.outdated or old.bso.is_placeholder
    if other_class is None or completes_a_pair:
        return
    address = old.address._replace(object_class=other_class)
    if other := context.memory.objects.get(address):
        context.memory = context.memory.with_object(address, evolve(other, outdated=True))

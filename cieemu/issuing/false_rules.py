"""`false` on a rule. It reads as "forbidden", but it removes the key, and the default applies."""

from cieemu.issuing import doubts
from cieemu.issuing.order import Settings
from cieemu.issuing.profile import Profile
from cieemu.schema import Mistake

_ADVICE = 'to forbid the operation, write "never"'
_SM_KEY = slice(2, 3)  # As in files.NAME.sm.update.sig.


def check(profile: Profile, settings_type: type[Settings]) -> None:
    """Warns of each rule that `false` has left open, and refuses a `false` that removes nothing."""
    for key in profile.false_keys():
        if settings_type.default_rule(key):
            raise Mistake(f"false only removes an inherited rule; {_ADVICE}", *key)
    for key in profile.removed_keys():
        default = settings_type.default_rule(key)
        if key[_SM_KEY] == ("sm",):
            doubts.warn(
                "false removes this need for secure messaging, and forbids nothing; "
                'to forbid an operation, set its rule to "never"',
                *key,
            )
        elif default == "always":
            doubts.warn(f"false removes the rule, so anyone may {key[-1]} it; {_ADVICE}", *key)
        elif default not in (None, "never"):
            doubts.warn(f"false removes the rule, so it becomes {default}; {_ADVICE}", *key)

"""The security engine (section 11.1): finding objects, passing tests and evaluating conditions."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from attrs import evolve

from cieemu.apps.cie2.coding import BACKTRACK
from cieemu.apps.cie2.objects import EXPONENTS, Address, Bso, Class, Component, Kind, Operator
from cieemu.apps.cie2.rules import ACTIVATE, ALWAYS, BSO_IDS, TEST, Operation, Rules
from cieemu.apps.cie2.session import Cie2Context
from cieemu.iso7816 import status
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import MF, FilePath, Structure
from cieemu.iso7816.status import SW, Refusal

_UNLIMITED_VALIDITY = (0x00, 0xFF)


class WrongTry(Refusal):
    """A PIN or a cryptogram that did not match: the one refusal that changes the card."""


class Guard(NamedTuple):
    """An operation on one file or object."""

    operation: Operation
    subject: str
    rules: Rules
    df: FilePath
    """Where the search starts for the objects that the rules name."""

    def __str__(self) -> str:
        return f"{self.operation.gerund} {self.subject}"

    @property
    def condition(self) -> int:
        return self.rules.condition(self.operation)

    @property
    def test(self) -> Address:
        return Address(self.df, Class.TEST, self.condition)


class Found(NamedTuple):
    address: Address
    bso: Bso

    def __str__(self) -> str:
        return self.bso.describe(self.address)

    def guard(self, operation: Operation) -> Guard:
        return Guard(operation, str(self), self.bso.rules, self.address.df)


def file_guard(context: Cie2Context, path: FilePath, operation: Operation) -> Guard:
    file = context.memory.tree[path]
    df = path if file.structure is Structure.DF else path.parent
    if operation is not ACTIVATE:
        require_active(context, path)
    elif path != MF:
        require_active(context, path.parent)
    return Guard(operation, path, file.rules, df)


def require_active(context: Cie2Context, path: FilePath) -> None:
    if deactivated := context.memory.tree.deactivated(path):
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{deactivated} is deactivated")


def require_testable(context: Cie2Context, test: Address) -> None:
    """In a deactivated DF, allow only the tests that ACTIVATE FILE needs."""
    inactive = context.memory.tree.deactivated(test.df)
    if inactive and test not in _tests_to_pass(context, file_guard(context, inactive, ACTIVATE)):
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{inactive} is deactivated")


def _tests_to_pass(context: Cie2Context, guard: Guard) -> set[Address]:
    """The tests that a condition depends on, directly or through the AC_USE of other tests."""
    tests: set[Address] = set()
    guards = [guard]
    while guards:
        for test in tests_of(context, guards.pop()).keys() - tests:
            tests.add(test)
            if (bso := context.memory.objects[test]).kind is not Kind.LOGICAL:
                guards.append(Found(test, bso).guard(TEST))
    return tests


def referenced(context: Cie2Context, p2: int, object_class: int = Class.TEST) -> Address:
    """Where to start the search for the object that P2 names."""
    df = context.selection.df
    start = df if p2 & BACKTRACK else context.memory.root_of(df)
    return Address(start, object_class, p2 & ~BACKTRACK)


def from_cse(context: Cie2Context, component: Component) -> Address:
    if context.session.cse is None:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "no security environment has been restored")
    if component not in context.session.cse:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, f"the security environment has no {component.name} key"
        )
    return context.session.cse[component]


def locate(context: Cie2Context, start: Address) -> Address:
    address = context.memory.backtrack(start)
    if address is None:
        sort = "SEO" if start.object_class == Class.SEO else f"class {start.object_class:02X} BSO"
        raise Refusal(
            SW.KEY_OBJECT_NOT_FOUND, f"there is no {sort} {start.id:02X} in or above {start.df}"
        )
    return address


def find(context: Cie2Context, start: Address, kinds: Collection[Kind]) -> Found:
    """The nearest BSO, which must be in an active DF."""
    found = nearest(context, start, kinds)
    require_active(context, found.address.df)
    return found


def find_test(context: Cie2Context, start: Address, kinds: Collection[Kind]) -> Found:
    """The nearest BSO, for VERIFY or EXTERNAL AUTHENTICATE."""
    found = nearest(context, start, kinds)
    require_testable(context, found.address)
    return found


def nearest(context: Cie2Context, start: Address, kinds: Collection[Kind]) -> Found:
    """The nearest BSO, which must be of one of the kinds."""
    address = locate(context, start)
    found = Found(address, context.memory.objects[address])
    if found.bso.kind not in kinds:
        expected = " or ".join(kind.label for kind in kinds)
        actual = found.bso.kind.label
        raise Refusal(SW.REFERENCE_DATA_NOT_USABLE, f"{found} is of kind {actual}, not {expected}")
    return found


def exponent_of(context: Cie2Context, key: Found) -> Found:
    """The second half of an RSA key, which is in the same DF as the first."""
    address = key.address.exponent
    bso = context.memory.objects.get(address)
    if bso is None:
        raise Refusal(SW.KEY_OBJECT_NOT_FOUND, f"{key} has no exponent")
    if bso.kind is not EXPONENTS[key.bso.kind]:
        raise Refusal(SW.REFERENCE_DATA_NOT_USABLE, f"the halves of {key} differ in algorithm")
    return Found(address, bso)


def components(context: Cie2Context, key: Found) -> list[Found]:
    """The objects that make up a key. Each has its own conditions."""
    return [key, exponent_of(context, key)] if key.bso.kind.is_rsa else [key]


def rsa_key(context: Cie2Context, key: Found) -> tuple[bytes, bytes]:
    """The exponent and the modulus."""
    exponent, modulus = exponent_of(context, key).bso, key.bso
    if exponent.is_placeholder or modulus.is_placeholder:
        raise Refusal(SW.REFERENCE_DATA_NOT_USABLE, f"{key} holds zeros: it was never generated")
    if exponent.outdated or modulus.outdated:
        raise Refusal(SW.REFERENCE_DATA_NOT_USABLE, f"only one half of {key} has been replaced")
    return exponent.value, modulus.value


def attempt(context: Cie2Context, test: Found, matches: Callable[[], bool]) -> None:
    """Spend one of a test's tries. Failing also withdraws its right."""

    def store(counter: RetryCounter) -> None:
        context.memory = context.memory.with_object(test.address, evolve(test.bso, counter=counter))
        context.commit()

    if not test.bso.counter.attempt(str(test), matches, store):
        context.session.withdraw(test.address)
        left = test.bso.counter.left - 1
        reports_tries = context.memory.traits.report_tries
        word = status.tries_left(left) if reports_tries else SW.AUTHENTICATION_FAILED
        raise WrongTry(word, f"{test} does not match; tries left: {left}")


def grant(context: Cie2Context, test: Found) -> None:
    validity = test.bso.validity
    context.session.grant(test.address, None if validity in _UNLIMITED_VALIDITY else validity)


def holds(context: Cie2Context, guard: Guard) -> bool:
    return guard.condition == ALWAYS or bool(_rights_meeting(context, guard))


def require(context: Cie2Context, *guards: Guard) -> None:
    """Refuse unless every condition is met. The rights that meet them lose one use each."""
    used: set[Address] = set()
    for guard in guards:
        if guard.condition != ALWAYS:
            rights = _rights_meeting(context, guard)
            if not rights:
                raise unmet(context, guard)
            used |= rights
    for test in used:
        if (uses := context.session.rights[test]) == 1:
            context.session.withdraw(test)
        elif uses is not None:
            context.session.grant(test, uses - 1)


def unmet(context: Cie2Context, guard: Guard) -> Refusal:
    if guard.condition not in BSO_IDS:
        why = "is never allowed"
    elif (address := context.memory.backtrack(guard.test)) is None:
        why = f"needs test object {guard.condition:02X}, which does not exist"
    else:
        bso = context.memory.objects[address]
        state = {Kind.PIN: "has not been verified", Kind.LOGICAL: "does not hold"}
        why = f"needs {bso.describe(address)}, which "
        why += state.get(bso.kind, "has not been authenticated")
    return Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{guard} {why}")


def _rights_meeting(context: Cie2Context, guard: Guard) -> set[Address]:
    """The rights that make a condition hold. The set is empty if it does not hold.

    Starting from the granted rights, logical objects are marked true until no more can be. So a
    cycle of objects is false, and no object is marked twice.
    """
    tests = tests_of(context, guard)
    holding = {
        test: {test}
        for test, operands in tests.items()
        if not operands and test in context.session.rights
    }
    pending = {test: operands for test, operands in tests.items() if operands}
    while True:
        for test, operands in pending.items():
            proofs = [holding[operand] for operand in operands if operand in holding]
            needed = 1 if context.memory.objects[test].value[-1] == Operator.OR else len(operands)
            if len(proofs) >= needed:
                holding[test] = set().union(*proofs[:needed])
                del pending[test]
                break
        else:
            root = context.memory.backtrack(guard.test)
            return holding.get(root, set()) if root else set()


def tests_of(context: Cie2Context, guard: Guard) -> dict[Address, list[Address | None]]:
    """The tests that a condition depends on, each with its operands if it is logical."""
    tests: dict[Address, list[Address | None]] = {}
    queue = [context.memory.backtrack(guard.test)]
    while queue:
        if (test := queue.pop()) and test not in tests:
            ids = context.memory.objects[test].operands
            tests[test] = [context.memory.backtrack(test._replace(id=id)) for id in ids]
            queue += tests[test]
    return tests

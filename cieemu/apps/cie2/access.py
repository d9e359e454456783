"""The security engine (section 11.1): finding objects, passing tests and weighing conditions."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from attrs import evolve

from cieemu.apps.cie2.coding import BACKTRACK
from cieemu.apps.cie2.objects import (
    EXPONENTS,
    UNLIMITED_VALIDITY,
    Address,
    Bso,
    Class,
    Component,
    Kind,
    Operator,
)
from cieemu.apps.cie2.rules import ACTIVATE, ALWAYS, BSO_IDS, TEST, Operation, Rules
from cieemu.apps.cie2.session import Card
from cieemu.iso7816 import status
from cieemu.iso7816.counter import RetryCounter
from cieemu.iso7816.files import MF, FilePath, Structure
from cieemu.iso7816.status import SW, Refusal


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


def file_guard(card: Card, path: FilePath, operation: Operation) -> Guard:
    file = card.memory.tree[path]
    df = path if file.structure is Structure.DF else path.parent
    if operation is not ACTIVATE:
        require_active(card, path)
    elif path != MF:
        require_active(card, path.parent)
    return Guard(operation, path, file.rules, df)


def require_active(card: Card, path: FilePath) -> None:
    if deactivated := card.memory.tree.deactivated(path):
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{deactivated} is deactivated")


def require_testable(card: Card, test: Address) -> None:
    """A deactivated DF could never come back if the tests that activate it were out of use too."""
    if deactivated := card.memory.tree.deactivated(test.df):
        activation = file_guard(card, deactivated, ACTIVATE)
        if test not in _tests_to_pass(card, activation):
            raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"{deactivated} is deactivated")


def _tests_to_pass(card: Card, guard: Guard) -> set[Address]:
    """Those that a condition rests on, and those that their own AC_USE rests on in turn."""
    tests: set[Address] = set()
    guards = [guard]
    while guards:
        for test in tests_of(card, guards.pop()).keys() - tests:
            tests.add(test)
            if (bso := card.memory.objects[test]).kind is not Kind.LOGICAL:
                guards.append(Found(test, bso).guard(TEST))
    return tests


def referenced(card: Card, p2: int, object_class: int = Class.TEST) -> Address:
    """Where to start the search for the object that P2 names."""
    return Address(card.session.df if p2 & BACKTRACK else MF, object_class, p2 & ~BACKTRACK)


def from_cse(card: Card, component: Component) -> Address:
    if card.session.cse is None:
        raise Refusal(SW.CONDITIONS_NOT_SATISFIED, "no security environment has been restored")
    if component not in card.session.cse:
        raise Refusal(
            SW.CONDITIONS_NOT_SATISFIED, f"the security environment has no {component.name} key"
        )
    return card.session.cse[component]


def locate(card: Card, start: Address) -> Address:
    address = card.memory.backtrack(start)
    if address is None:
        sort = "SEO" if start.object_class == Class.SEO else f"class {start.object_class:02X} BSO"
        raise Refusal(
            SW.KEY_OBJECT_NOT_FOUND, f"there is no {sort} {start.id:02X} in or above {start.df}"
        )
    return address


def find(card: Card, start: Address, kinds: Collection[Kind]) -> Found:
    """The nearest BSO, which must be in an active DF."""
    found = nearest(card, start, kinds)
    require_active(card, found.address.df)
    return found


def find_test(card: Card, start: Address, kinds: Collection[Kind]) -> Found:
    """The nearest BSO, for VERIFY or EXTERNAL AUTHENTICATE."""
    found = nearest(card, start, kinds)
    require_testable(card, found.address)
    return found


def nearest(card: Card, start: Address, kinds: Collection[Kind]) -> Found:
    """The nearest BSO, which must be of one of the kinds."""
    address = locate(card, start)
    found = Found(address, card.memory.objects[address])
    if found.bso.kind not in kinds:
        expected = " or ".join(kind.label for kind in kinds)
        raise Refusal(
            SW.REFERENCE_DATA_NOT_USABLE,
            f"{found} is of kind {found.bso.kind.label}, not {expected}",
        )
    return found


def exponent_of(card: Card, key: Found) -> Found:
    """The second half of an RSA key, which is in the same DF as the first."""
    address = key.address.exponent
    bso = card.memory.objects.get(address)
    if bso is None:
        raise Refusal(SW.KEY_OBJECT_NOT_FOUND, f"{key} has no exponent")
    if bso.kind is not EXPONENTS[key.bso.kind]:
        raise Refusal(SW.REFERENCE_DATA_NOT_USABLE, f"the halves of {key} differ in algorithm")
    return Found(address, bso)


def components(card: Card, key: Found) -> list[Found]:
    """The objects that make up a key. Each has its own conditions."""
    return [key, exponent_of(card, key)] if key.bso.kind.is_rsa else [key]


def rsa_key(card: Card, key: Found) -> tuple[bytes, bytes]:
    """The exponent and the modulus."""
    exponent, modulus = exponent_of(card, key).bso, key.bso
    if exponent.is_placeholder or modulus.is_placeholder:
        raise Refusal(SW.REFERENCE_DATA_NOT_USABLE, f"{key} holds zeros: it was never generated")
    if exponent.outdated or modulus.outdated:
        raise Refusal(SW.REFERENCE_DATA_NOT_USABLE, f"only one half of {key} has been replaced")
    return exponent.value, modulus.value


def attempt(card: Card, test: Found, matches: Callable[[], bool]) -> None:
    """Spend one of a test's tries. Failing also withdraws its right."""

    def store(counter: RetryCounter) -> None:
        card.memory = card.memory.with_object(test.address, evolve(test.bso, counter=counter))
        card.commit()

    if not test.bso.counter.attempt(str(test), matches, store):
        card.session.withdraw(test.address)
        left = test.bso.counter.left - 1
        word = status.tries_left(left) if card.memory.traits.report_tries else None
        raise WrongTry(
            word or SW.AUTHENTICATION_FAILED, f"{test} does not match; tries left: {left}"
        )


def grant(card: Card, test: Found) -> None:
    validity = test.bso.validity
    card.session.grant(test.address, None if validity in UNLIMITED_VALIDITY else validity)


def holds(card: Card, guard: Guard) -> bool:
    return guard.condition == ALWAYS or bool(_witnesses(card, guard))


def require(card: Card, *guards: Guard) -> None:
    """Refuse unless every condition is met. The rights that meet them lose one use each."""
    used: set[Address] = set()
    for guard in guards:
        if guard.condition != ALWAYS:
            witnesses = _witnesses(card, guard)
            if not witnesses:
                raise unmet(card, guard)
            used |= witnesses
    for test in used:
        if (uses := card.session.rights[test]) == 1:
            card.session.withdraw(test)
        elif uses is not None:
            card.session.grant(test, uses - 1)


def unmet(card: Card, guard: Guard) -> Refusal:
    if guard.condition not in BSO_IDS:
        why = "is never allowed"
    elif (address := card.memory.backtrack(guard.test)) is None:
        why = f"needs test object {guard.condition:02X}, which does not exist"
    else:
        bso = card.memory.objects[address]
        state = {Kind.PIN: "has not been verified", Kind.LOGICAL: "does not hold"}
        why = f"needs {bso.describe(address)}, which "
        why += state.get(bso.kind, "has not been authenticated")
    return Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{guard} {why}")


def _witnesses(card: Card, guard: Guard) -> set[Address]:
    """The rights that make a condition hold, or none.

    Truth spreads from the rights granted to the logical objects until nothing changes. So a
    cycle proves nothing, and no tangle of objects takes long.
    """
    tests = tests_of(card, guard)
    holding = {
        test: {test}
        for test, operands in tests.items()
        if not operands and test in card.session.rights
    }
    pending = {test: operands for test, operands in tests.items() if operands}
    while True:
        for test, operands in pending.items():
            proofs = [holding[operand] for operand in operands if operand in holding]
            needed = 1 if card.memory.objects[test].value[-1] == Operator.OR else len(operands)
            if len(proofs) >= needed:
                holding[test] = set().union(*proofs[:needed])
                del pending[test]
                break
        else:
            root = card.memory.backtrack(guard.test)
            return holding.get(root, set()) if root else set()


def tests_of(card: Card, guard: Guard) -> dict[Address, list[Address | None]]:
    """The tests that a condition rests on, each with its operands if it is logical."""
    tests: dict[Address, list[Address | None]] = {}
    queue = [card.memory.backtrack(guard.test)]
    while queue:
        if (test := queue.pop()) and test not in tests:
            ids = card.memory.objects[test].operands
            tests[test] = [card.memory.backtrack(test._replace(id=id)) for id in ids]
            queue += tests[test]
    return tests

"""The ways to remove or weaken each guard in a source file."""

import ast
import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

_LONGEST_QUOTE = 70
_CONSTRUCTORS = ("__init__", "__new__")
_LOOSER_BY = {ast.Lt: ast.Add, ast.LtE: ast.Add, ast.Gt: ast.Sub, ast.GtE: ast.Sub}
"""What to do to the right side of a comparison, so that it holds for one more value."""
_TIGHTER_BY = {ast.Lt: ast.Sub, ast.LtE: ast.Sub, ast.Gt: ast.Add, ast.GtE: ast.Add}


class Change(NamedTuple):
    old: ast.AST
    new: ast.AST
    description: str


@dataclass
class Mutant:
    path: Path
    tree: ast.Module
    function: ast.FunctionDef
    change: Change
    decisive_line: int
    """A test that never runs this line cannot notice the change."""
    name: str = ""
    """Unique in its file. It has no line number, so it outlasts edits elsewhere."""

    def compile(self):
        """The changed module. This spoils `tree`, so call it in a child process."""
        tree = _Replacer(self.change).visit(self.tree)
        return compile(ast.fix_missing_locations(tree), str(self.path), "exec")


def mutants_of(path: Path) -> list[Mutant]:
    tree = ast.parse(path.read_text())
    mutants = [
        Mutant(path, tree, function, change, line)
        for function in _outermost_functions(tree)
        for change, line in _changes(function)
    ]
    mutants.sort(key=lambda mutant: mutant.change.old.lineno)
    seen = Counter()
    for mutant in mutants:
        name = f"{mutant.function.name}: {mutant.change.description}"
        seen[name] += 1
        mutant.name = name if seen[name] == 1 else f"{name} ({seen[name]})"
    return mutants


def _outermost_functions(parent) -> Iterator[ast.FunctionDef]:
    for node in parent.body:
        if isinstance(node, ast.FunctionDef):
            yield node
        elif isinstance(node, ast.ClassDef):
            yield from _outermost_functions(node)


def _changes(function) -> Iterator[tuple[Change, int]]:
    is_predicate = function.returns is not None and ast.unparse(function.returns) == "bool"
    for node in ast.walk(function):
        match node:
            case ast.Raise(exc=ast.expr()) | ast.Expr(value=ast.Call()):
                yield _removal(node), node.lineno
            case ast.Assign() | ast.AugAssign() if function.name not in _CONSTRUCTORS:
                if _assigns_an_attribute(node):
                    yield _removal(node), node.lineno
            case ast.With(items=[ast.withitem(ast.Call(ast.Name("refusing")) as call)]):
                nothing = ast.parse("__import__('contextlib').nullcontext()", mode="eval").body
                yield Change(call, nothing, f"remove `{_quote(call)}`"), node.lineno
            case ast.If(body=[*_, ast.Raise() as refusal]):
                for change in _weakenings(node.test, towards=False):
                    yield change, refusal.lineno
            case ast.Return(value=ast.expr()) if is_predicate:
                for change in _weakenings(node.value, towards=True):
                    yield change, node.lineno


def _assigns_an_attribute(assignment) -> bool:
    return any(
        isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        for node in ast.walk(assignment)
    )


def _removal(statement) -> Change:
    # Code that never runs still names its variables, so the function keeps the same closure.
    never = ast.If(ast.Constant(False), [copy.deepcopy(statement)], [])
    return Change(statement, never, f"remove `{_quote(statement)}`")


def _weakenings(condition, towards: bool) -> Iterator[Change]:
    """The small changes that make a condition come out as `towards` more often."""
    match condition:
        case ast.UnaryOp(op=ast.Not(), operand=inner):
            yield from _weakenings(inner, not towards)
        case ast.Call(ast.Name("bool"), [inner]):
            yield from _weakenings(inner, towards)
        case ast.BoolOp(op=operator, values=operands):
            for operand in operands:
                if isinstance(operator, ast.And) == towards:
                    yield Change(operand, _forced(operand, towards), f"drop `{_quote(operand)}`")
                yield from _weakenings(operand, towards)
        case ast.Compare(ast.Tuple(elts=left), [ast.Eq() | ast.NotEq()], [ast.Tuple(elts=right)]):
            for ours, theirs in zip(left, right, strict=False):
                yield Change(ours, copy.deepcopy(theirs), f"do not compare `{_quote(ours)}`")
        case ast.Compare():
            yield from _weaker_comparisons(condition, towards)


def _weaker_comparisons(chain, towards: bool) -> Iterator[Change]:
    lefts = [chain.left, *chain.comparators]
    links = [
        ast.Compare(left, [operator], [right])
        for left, operator, right in zip(lefts, chain.ops, chain.comparators, strict=False)
    ]

    def with_link(old, new):
        joined = ast.BoolOp(ast.And(), [new if link is old else link for link in links])
        return copy.deepcopy(joined if len(links) > 1 else new)

    for link in links:
        if towards and len(links) > 1:
            yield Change(chain, with_link(link, _forced(link, True)), f"drop `{_quote(link)}`")
        if step := (_LOOSER_BY if towards else _TIGHTER_BY).get(type(link.ops[0])):
            bound = ast.BinOp(link.comparators[0], step(), ast.Constant(1))
            moved = ast.Compare(link.left, link.ops, [bound])
            yield Change(chain, with_link(link, moved), f"move `{_quote(link)}` by one")


def _forced(condition, outcome: bool) -> ast.expr:
    operator = ast.Or() if outcome else ast.And()
    return ast.BoolOp(operator, [ast.Constant(outcome), copy.deepcopy(condition)])


def _quote(node) -> str:
    return ast.unparse(node).replace('"', "'").replace("\\", "")[:_LONGEST_QUOTE]


class _Replacer(ast.NodeTransformer):
    def __init__(self, change: Change) -> None:
        self._change = change

    def visit(self, node):
        if node is self._change.old:
            return ast.copy_location(self._change.new, node)
        return self.generic_visit(node)

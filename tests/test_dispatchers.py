"""No function takes a new kind of syntax node, value or block for one that it knows.

A function dispatches if it gives three kinds a branch each, or lists over half of a union. It must
then call `assert_never`, which mypy checks; or refuse the rest; or go on through the generic
`children` or `rebuilt`. A filter is free to ignore the rest: one that answers with a truth or with
something optional, or that searches a `walk`. For the templates, see writers/test_every_kind.py.
"""

import ast
from collections import defaultdict
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest

import calcsheet
from calcsheet.document.model import Block
from calcsheet.evaluation.value import Value
from calcsheet.syntax.tree import Expr

ENGINE = Path(calcsheet.__file__).parent
UNIONS = [set(get_args(union)) for union in (Expr, Value, Block)]
HOMES = {kind.__module__ for union in UNIONS for kind in union}


def names_in(module, own):
    """What a module defines or imports of the unions, found without running it."""
    names = dict(vars(import_module(own))) if own in HOMES else {}
    for node in module.body:
        for alias in node.names if isinstance(node, ast.ImportFrom) else ():
            if node.module in HOMES or f"{node.module}.{alias.name}" in HOMES:
                names[alias.asname or alias.name] = getattr(import_module(node.module), alias.name)
    return names


def own_nodes(function):
    """Without those of a nested function."""
    nodes = list(function.body)
    for node in nodes:  # it grows
        nodes += () if isinstance(node, ast.FunctionDef) else ast.iter_child_nodes(node)
    return nodes


def called(node):
    is_call = isinstance(node, ast.Call)
    return getattr(node.func, "attr", getattr(node.func, "id", "")) if is_call else ""


def subject_of(node):
    return ast.unparse(node.target if isinstance(node, ast.NamedExpr) else node)


def in_pattern(pattern):
    match pattern:
        case ast.MatchClass():
            return [pattern.cls]
        case ast.MatchAs(pattern=inner):
            return in_pattern(inner)
        case ast.MatchOr(patterns=parts) | ast.MatchSequence(patterns=parts):
            return [each for part in parts for each in in_pattern(part)]
    return []


def in_test(test):
    """Of each subject, the classes that a condition names."""
    found = defaultdict(list)
    for node in ast.walk(test):
        if called(node) == "isinstance":
            found[subject_of(node.args[0])].append(node.args[1])
        elif isinstance(node, ast.Compare) and called(node.left) == "type":
            found[subject_of(node.left.args[0])] += node.comparators
    return found


def branches(nodes):
    """Of each subject, the classes of each branch."""
    found = defaultdict(list)
    for node in nodes:
        if isinstance(node, ast.Match):
            found[subject_of(node.subject)] += [in_pattern(case.pattern) for case in node.cases]
        elif isinstance(node, ast.If | ast.IfExp):
            for subject, classes in in_test(node.test).items():
                found[subject].append(classes)
    return found


def classes_in(expression, names):
    match expression:
        case ast.Name():
            found = names.get(expression.id)
        case ast.Attribute(value=ast.Name(id=module)):
            found = getattr(names.get(module), expression.attr, None)
        case _:
            return {c for part in ast.iter_child_nodes(expression) for c in classes_in(part, names)}
    return {each for each in get_args(found) or [found] if isinstance(each, type)}


def dispatches(tests, names):
    named = [{c for each in test for c in classes_in(each, names)} for test in tests]
    for union in UNIONS:
        kinds = {frozenset(each & union) for each in named} - {frozenset()}
        widest = [each for each in kinds if not any(each < other for other in kinds)]
        if len(widest) >= 3 or any(len(union) / 2 < len(each) < len(union) for each in widest):
            return True
    return False


def refuses(body):
    """Whether what is left after the last branch is an error."""
    match body[-1]:
        case ast.If(orelse=[_, *_] as rest) | ast.With(body=rest):
            return refuses(rest)
        case ast.Match(cases=[*_, ast.match_case(ast.MatchAs(pattern=None), None, rest)]):
            return refuses(rest)
    return isinstance(body[-1], ast.Raise)


def requires(node, subject):
    """`assert isinstance(…)`, or `if not isinstance(…): raise`."""
    match node:
        case ast.Assert(test) | ast.If(ast.UnaryOp(ast.Not(), test), [*_, ast.Raise()]):
            return subject in in_test(test)
    return False


def is_silent(function, nodes, subject):
    returns = ast.unparse(function.returns)
    loops = (node for node in nodes if isinstance(node, ast.For | ast.comprehension))
    is_search = any(called(n.iter) == "walk" and subject_of(n.target) == subject for n in loops)
    if returns == "bool" or returns.endswith("| None") or is_search:
        return False
    goes_on = {"assert_never", "children", "rebuilt"} & set(map(called, nodes))
    return not (goes_on or refuses(function.body) or any(requires(n, subject) for n in nodes))


def silent_dispatchers(source, own=""):
    names = names_in(module := ast.parse(source), own)
    for function in ast.walk(module) if names else ():
        if isinstance(function, ast.FunctionDef):
            nodes = list(own_nodes(function))
            for subject, tests in branches(nodes).items():
                if dispatches(tests, names) and is_silent(function, nodes, subject):
                    yield function.name


def test_no_dispatcher_has_a_silent_default():
    silent = []
    for path in sorted(ENGINE.rglob("*.py")):
        module = ".".join(("calcsheet", *path.relative_to(ENGINE).with_suffix("").parts))
        silent += [f"{module}.{f}" for f in silent_dispatchers(path.read_text("utf-8"), module)]
    assert silent == []


MATCH = """
from calcsheet.syntax import tree
from calcsheet.syntax.tree import Name, Number, Power
def f(node) -> int:
    match node:
        case Number(): return 1
        case Name() | tree.Ref(): return 2
        case Power() as power: return 3
"""
CHAIN = """
from calcsheet.evaluation.value import Row, Scalar, Text, Vector
def f(value) -> int:
    if isinstance(value, Scalar): return 1
    if type(value) is Vector: return 2
    if isinstance(value, Text | Row): return 3
"""
LIST = """
from calcsheet.evaluation.value import Array, Scalar, Text, Vector
def f(value) -> int:
    if isinstance(value, Scalar | Vector | Array | Text): return 1
"""


@pytest.mark.parametrize("start", [MATCH, CHAIN, LIST], ids=["match", "chain", "list"])
@pytest.mark.parametrize(
    ("end", "silent"),
    [("return 0", ["f"]), ("", ["f"]), ("assert_never(node)", []), ("raise TypeError", [])],
)
def test_the_rule_tells_a_silent_default(start, end, silent):
    assert list(silent_dispatchers(f"{start}    {end}")) == silent

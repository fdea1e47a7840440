"""The order in which to work the definitions out, with the loops that solve and iterate close."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from calcsheet.errors import Problem
from calcsheet.evaluation.references import operands_of, references
from calcsheet.frozen import frozen
from calcsheet.sheet.model import (
    Check,
    Decision,
    Definition,
    Formula,
    Function,
    Sheet,
    Statement,
    Use,
    exclusive,
)
from calcsheet.syntax.tree import Call, Expr, defined_by, ungrouped

K = TypeVar("K")
DEEPEST_LOOPS = 4


@frozen
class Loop:
    """A search for unknowns, or for the candidate to select."""

    formula: Formula  # of the first unknown
    own: tuple[str, ...]  # the tasks of the unknowns
    inner: tuple[Task, ...]  # what is worked out again for each trial value
    members: tuple[str, ...]  # the unknowns, and every task in `inner`


Task = str | Loop


def keys_of(task: Task) -> tuple[str, ...]:
    return task.members if isinstance(task, Loop) else (task,)


class Schedule:
    """A task is known by the key that it defines; in a later branch, with its line as well."""

    def __init__(self, sheet: Sheet, *, is_whole: bool = False) -> None:
        """A whole schedule has the decisions, checks and choices too; any other holds them."""
        self._sheet = sheet
        self.problems: list[Problem] = []
        self.loops: dict[str, Loop] = {}  # by the task of each unknown
        self.statements: dict[str, Statement] = {}  # by task
        self.conditions: dict[str, Expr] = {}  # of the tasks that judge one
        self._defining: dict[str, list[str]] = {}  # the tasks of each name
        self._choices: list[str] = []  # the tasks that select
        self._deciding: dict[Decision | None, str] = {}
        for statement in sheet.statements:
            self._add(statement, is_whole)
        self.operands = {task: self._operands(task) for task in self.statements}
        self.operands |= self._closed_choices()
        self.tasks = self._ordered(sorted(self.operands, key=self.conditions.__contains__), 0)
        self.unscheduled = self.operands.keys() - {k for task in self.tasks for k in keys_of(task)}

    def _add(self, statement: Statement, is_whole: bool) -> None:
        task = f"line {statement.place.line}"
        if isinstance(statement, Definition):
            others = self._defining.setdefault(statement.key, [])
            others.append(f"{statement.key} on {task}" if others else statement.key)
            self.statements[others[-1]] = statement
            defines = isinstance(statement, Formula) and defined_by(statement.expression)
            if is_whole and defines == "choice":
                self._choices.append(others[-1])
        own = statement.condition if isinstance(statement, Check | Decision) else None
        condition = None if isinstance(statement, Function) else own or statement.options.valid
        if condition and is_whole:
            self.statements[task], self.conditions[task] = statement, condition
            if isinstance(statement, Decision):
                self._deciding[statement] = task

    def _operands(self, task: str) -> tuple[str, ...]:
        statement = self.statements[task]
        if condition := self.conditions.get(task):
            return self._reached(references(condition, statement, self._sheet), statement)
        return self._reached(operands_of(statement, self._sheet), statement)

    def _reached(self, names: Iterable[str], statement: Statement) -> tuple[str, ...]:
        """The tasks that may define these names on the statement's path, and its decisions."""
        guards, known = statement.guards, self.statements
        tasks = [task for name in names for task in self._defining.get(name, [name])]
        if guards:
            tasks = [t for t in tasks if t not in known or not exclusive(guards, known[t].guards)]
            tasks += (self._deciding[g.decision] for g in guards if g.decision in self._deciding)
        return tuple(tasks)

    def _closed_choices(self) -> dict[str, tuple[str, ...]]:
        """A choice depends on what depends on it, which makes it a loop.

        A step that only joins two choices stays outside, or one would be made inside the other.
        """
        readers: dict[str, list[str]] = {}
        for task in self.operands if self._choices else ():
            for operand in self.operands[task]:
                readers.setdefault(operand, []).append(task)
        after = {c: reachable([c], lambda task: readers.get(task, ()))[1:] for c in self._choices}
        closed = {}
        for choice, tasks in after.items():
            shared = {task for other in after if other != choice for task in after[other]}
            formula = self.statements[choice]
            assert isinstance(formula, Formula)
            trees = (tree for _, tree in call_of(formula).keywords)
            names = (name for tree in trees for name in references(tree, formula, self._sheet))
            least = self._reached(names, formula)
            inside = (task for task in tasks if task not in shared or self.judges(task))
            closed[choice] = (*self.operands[choice], *least, *inside, choice)
        return closed

    def judges(self, task: str) -> bool:
        """Whether it may give a verdict: a check, a use, or a call of a function with a range."""
        called = (t for t in self.operands[task] if isinstance(self.statements.get(t), Function))
        statement = self.statements[task]
        has_own = isinstance(statement, Check | Use) or statement.options.valid is not None
        return has_own or any(
            t != task and (self.statements[t].options.valid or self.operands[t]) for t in called
        )

    def _ordered(self, keys: Sequence[str], depth: int) -> tuple[Task, ...]:
        tasks: list[Task] = []
        for group in strongly_connected({key: self.operands[key] for key in keys}):
            group.sort(key=lambda task: self.statements[task].place.line)
            closers = [
                (task, formula)
                for task in group
                if isinstance(formula := self.statements[task], Formula)
                and (task in self._choices or (formula.unknowns and task not in self.conditions))
            ]
            if closers:
                # An iteration settles for any trial value, so it goes inside a search for a root,
                # that inside a search for an optimum, and that inside a choice.
                ranks = {
                    task: (
                        bool(formula.unknowns),
                        not optimises(formula),
                        iterates(formula),
                        not formula.unknowns and bool(self._starts_inside(formula, group)),
                    )
                    for task, formula in closers
                }
                tasks += self._loop(min(closers, key=lambda pair: ranks[pair[0]])[1], group, depth)
            elif len(group) > 1 or group[0] in self.operands[group[0]]:
                self.problems.append(_cycle([self.statements[task] for task in group]))
            else:
                tasks.append(group[0])
        return tuple(tasks)

    def _starts_inside(self, formula: Formula, group: Sequence[str]) -> list[tuple[Expr, str]]:
        """Of what a search needs before it can begin, that which depends on it."""
        starts = call_of(formula).arguments[1 if formula.unknowns else 0 :]
        starts += tuple(filter(None, [formula.options.tolerance]))
        return [
            (start, task)
            for start in starts
            for task in self._reached(references(start, formula, self._sheet), formula)
            if task in group
        ]

    def _loop(self, formula: Formula, group: list[str], depth: int) -> list[Loop]:
        if depth == DEEPEST_LOOPS:
            message = f"more than {DEEPEST_LOOPS} loops lie one inside another"
            self.problems.append(Problem(formula.place, message, "Solve them as one system."))
            return []
        for start, task in self._starts_inside(formula, group)[:1]:
            message = (
                f"a cycle: the search for {formula.name} starts from {_name(self.statements[task])}"
            )
            self.problems.append(Problem(start.place, f"{message}, which depends on it"))
            return []
        own = tuple(
            task
            for key in formula.unknowns or [formula.key]
            for task in self._defining[key]
            if self.statements[task].guards == formula.guards
        )
        inner = self._ordered([task for task in group if task not in own], depth + 1)
        loop = Loop(formula, own, inner, tuple(group))
        self.loops.update(dict.fromkeys(own, loop))
        return [loop]


def reachable(starts: Iterable[K], edges: Callable[[K], Iterable[K]]) -> list[K]:
    """The starts and all that their edges lead to, nearest first."""
    found = list(seen := dict.fromkeys(starts))
    for key in found:  # it grows
        new = dict.fromkeys(other for other in edges(key) if other not in seen)
        seen |= new
        found += new
    return found


def call_of(formula: Formula) -> Call:
    call = ungrouped(formula.expression)
    assert isinstance(call, Call)
    return call


def iterates(formula: Formula) -> bool:
    return call_of(formula).function == "iterate"


def optimises(formula: Formula) -> bool:
    return bool(formula.unknowns) and call_of(formula).function in ("minimize", "maximize")


def _name(statement: Statement) -> str:
    return (
        statement.name
        if isinstance(statement, Definition)
        else f"the condition on line {statement.place.line}"
    )


def strongly_connected(edges: Mapping[str, Sequence[str]]) -> list[list[str]]:
    """Tarjan's algorithm, without recursion. A group comes after all that it depends on."""
    rank: dict[str, int] = {}
    lowest: dict[str, int] = {}  # only for keys whose group is still open
    waiting: list[str] = []
    groups: list[list[str]] = []
    for root in edges:
        path = [] if root in rank else [(root, iter(edges[root]))]
        while path:
            key, targets = path[-1]
            if key not in rank:
                rank[key] = lowest[key] = len(rank)
                waiting.append(key)
            for target in targets:
                if target in edges and target not in rank:
                    path.append((target, iter(edges[target])))
                    break
                if target in lowest:
                    lowest[key] = min(lowest[key], rank[target])
            else:
                path.pop()
                if lowest[key] < rank[key]:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[key])
                    continue
                groups.append([])
                while key in lowest:
                    groups[-1].append(waiting.pop())
                    del lowest[groups[-1][-1]]
    return groups


def _cycle(members: list[Statement]) -> Problem:
    names = ", ".join(map(_name, members[:20])) + (", ..." if members[20:] else "")
    message = f"{names} depend on each other" if members[1:] else f"{names} depends on itself"
    hint = "Each name is defined once. To close a loop on purpose, use solve or iterate."
    return Problem(members[0].place, f"a cycle: {message}", hint)

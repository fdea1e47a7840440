"""Finds the checks and ranges whose verdict changed, or that were loosened."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace

from calcsheet.errors import SheetError
from calcsheet.evaluation.conditions import order
from calcsheet.evaluation.expansion import Expansion
from calcsheet.evaluation.result import Verdict
from calcsheet.evaluation.value import Scalar
from calcsheet.review.diff.branches import branch_text, counterparts
from calcsheet.review.diff.causes import Attribution
from calcsheet.review.diff.edits import parameters_of, restated
from calcsheet.review.diff.meaning import meaning, unit_meaning
from calcsheet.review.diff.model import Causes, Change, CheckChange, Event, Pair, Side, Turn
from calcsheet.review.diff.text import as_typed
from calcsheet.sheet.model import Check, Statement, name_of
from calcsheet.syntax import tree as s
from calcsheet.syntax.printer import source_text
from calcsheet.syntax.tree import Expr, key_of, ungrouped


def stated(verdict: Verdict) -> Expr:
    """As typed: a function's range speaks of its parameters."""
    return verdict.statement.options.valid or verdict.condition


def check_changes(pair: Pair, attribution: Attribution) -> Iterator[CheckChange | Change]:
    within = pair.within
    was_judged, is_judged = (_worst(side.evaluation.verdicts) for side in (pair.old, pair.new))
    lapsed = _off_path(pair, was_judged, pair.new, is_judged)
    entered = _off_path(pair, is_judged, pair.old, was_judged)
    yield from (CheckChange(("lapses",), within, old, None) for old in lapsed.values())
    yield from (_lone(within, None, new, "applies") for new in entered.values())
    yield from _edits_off_path(pair)
    for old, new in _matched(
        [v for v in was_judged if v.statement not in lapsed],
        [v for v in is_judged if v.statement not in entered],
    ):
        if old is None or new is None:
            yield _lone(within, old, new)
            continue
        if events := tuple(_events(pair, old, new)):
            has_causes = {"fails", "passes", "limit"}.intersection(events)
            causes = attribution.of_verdict([pair], old, new) if has_causes else Causes()
            yield CheckChange(events, within, old, new, causes)
        if isinstance(new.statement, Check):
            is_own = pair.branches.partners.get(new.statement) in (old.statement, None)
            name = f"{pair.prefix}check {source_text(new.condition)}"
            if not is_own and new.statement.guards:  # its twin in the other branch
                continue
            yield from restated(pair, name, old.statement, new.statement)
            was, now = old.statement.options.accepted, new.statement.options.accepted
            if was and now and was != now:
                yield Change("text", name, (was,), (now,), "accepted")
    for side, other in ((pair.old, pair.new), (pair.new, pair.old)):
        for key in side.evaluation.uses:
            yield from _of_lone_runs(pair, side, other, key)


def _of_lone_runs(pair: Pair, side: Side, other: Side, key: str) -> Iterator[CheckChange]:
    """The checks of a use that one revision lacks; of a run that it lacks, those not met."""
    is_old, use = side is pair.old, side.definitions[key]
    paired = {id((p.old if is_old else p.new).evaluation) for p in pair.inside(key)}
    partner = pair.branches.partners.get(use)
    event: Event | None = None
    if partner and partner not in other.sheet.statements:
        event = "lapses" if is_old else "applies"
    for run in side.evaluation.runs_of(key):
        for prefix, v in () if id(run) in paired else run.all_verdicts(f"{pair.prefix}{use.name}."):
            if not (paired and v.passed):
                yield _lone(prefix[:-1], v if is_old else None, None if is_old else v, event)


def _off_path(
    pair: Pair, verdicts: list[Verdict], other: Side, others: list[Verdict]
) -> dict[Statement, Verdict]:
    """Those whose statement the other revision has too, in a branch that it does not take."""
    on_path = set(other.sheet.statements)
    alike = {_meaning(v) for v in others if v.statement.guards}
    return {
        verdict.statement: verdict
        for verdict in verdicts
        if (partner := pair.branches.partners.get(verdict.statement))
        and partner not in on_path
        and _meaning(verdict) not in alike
    }


def _edits_off_path(pair: Pair) -> Iterator[Change]:
    """To the checks that have no verdict in one revision, or in either."""
    on_path = {*pair.old.sheet.statements, *pair.new.sheet.statements}
    for old, new in pair.branches.checks:
        checks = [check for check in (old, new) if check]
        if on_path.issuperset(checks):
            continue
        name = f"{pair.prefix}check {source_text(checks[-1].condition)}"
        if not (old and new and meaning(old.condition) == meaning(new.condition)):
            was, now = ((check.condition,) if check else () for check in (old, new))
            yield Change("branch", name, was, now, branch=branch_text(checks[-1].guards))
        if old and new:
            yield from restated(pair, name, old, new)
            before, after = ((c.options.accepted,) if c.options.accepted else () for c in checks)
            if before != after:
                yield Change("branch", name, before, after, "accepted")


def over_runs(checks: Iterable[CheckChange]) -> Iterator[CheckChange]:
    """What happened to one check in several runs is said once, with the verdicts of the worst."""
    groups: dict[Hashable, list[CheckChange]] = defaultdict(list)
    for check in checks:
        latest = check.latest
        likeness = (check.within, latest.statement, check.events) if latest.run else id(check)
        groups[likeness].append(check)
    for group in groups.values():
        worst = max(group, key=lambda check: check.latest.severity)
        runs = dict.fromkeys(check.latest.run for check in group if check.latest.run)
        yield replace(worst, runs=tuple(runs))


def governing_turns(top: Pair, attribution: Attribution) -> Iterator[tuple[Turn, Causes]]:
    """The checks whose worst row or run is another."""
    sides: list[dict[str, list[Verdict]]] = [defaultdict(list), defaultdict(list)]
    for verdicts, side in zip(sides, (top.old, top.new), strict=True):
        for prefix, verdict in side.evaluation.all_verdicts():
            verdicts[prefix].append(verdict)
    pairs = {(pair.prefix, pair.run): pair for pair in top.all()}
    for prefix, judged in sides[1].items():
        for old, new in _matched(_worst(sides[0][prefix]), _worst(judged)):
            if not (old and new and old.governing and new.governing):
                continue
            if old.governing != new.governing and not (new.is_range and new.passed):
                own = [pairs[at] for v in (old, new) if (at := (prefix, v.run)) in pairs]
                causes = attribution.of_verdict(own, old, new) if own[1:] else Causes()
                cases = old.governing, new.governing
                yield Turn("governing", new.statement, prefix[:-1], "", *cases), causes


def _lone(
    within: str, old: Verdict | None, new: Verdict | None, event: Event | None = None
) -> CheckChange:
    events: tuple[Event, ...] = (event or ("added" if new else "removed"),)
    if new and not new.passed:
        events = ("accepted" if new.accepted else "fails", *events)
    return CheckChange(events, within, old, new)


def _worst(verdicts: Iterable[Verdict]) -> list[Verdict]:
    """One for each statement: a function's range has a verdict at each call."""
    groups: dict[Statement, list[Verdict]] = defaultdict(list)
    for verdict in verdicts:
        groups[verdict.statement].append(verdict)
    return [max(group, key=lambda verdict: verdict.severity) for group in groups.values()]


def _meaning(verdict: Verdict) -> Hashable:
    units = verdict.statement.options.empirical or {}
    fitted = frozenset((key, unit_meaning(unit)) for key, unit in units.items())
    return meaning(stated(verdict), parameters_of(verdict.statement)), fitted


def _names(verdict: Verdict) -> list[str]:
    return list(map(str, s.keys_in(verdict.condition)))


def _matched(
    old: list[Verdict], new: list[Verdict]
) -> Iterator[tuple[Verdict | None, Verdict | None]]:
    """Pairs old and new checks. A check has no name, so several keys are tried, the best first."""
    likenesses: tuple[Callable[[Verdict], Hashable], ...] = (
        lambda v: (_meaning(v), as_typed(v.statement.description), v.excuse),
        lambda v: (_meaning(v), as_typed(v.statement.description)),
        _meaning,
        lambda v: as_typed(v.statement.description),
        lambda v: frozenset(_names(v)),
        lambda v: tuple(_names(v)[:1]),
    )

    def named(likeness: Callable[[Verdict], Hashable]) -> Callable[[Verdict], Hashable]:
        return lambda v: (None, name) if (name := name_of(v.statement)) else likeness(v)

    return counterparts(old, new, list(map(named, likenesses)))


def _events(pair: Pair, old: Verdict, new: Verdict) -> Iterator[Event]:
    if not new.passed and (old.passed or (old.accepted and not new.accepted)):
        yield "fails"
    if _meaning(old) != _meaning(new):
        is_loosened = pair.is_analysed(old, new) and _is_loosened(pair, old, new)
        yield "loosened" if is_loosened else "rewritten"
    if new.excuse and not old.excuse:
        yield "accepted"
    if pair.is_analysed(new) and _has_eased_limit(pair, new):
        yield "limit"
    if new.passed and not old.passed:
        yield "passes"
    if old.excuse and not new.excuse:
        yield "unaccepted"


def _bounds(condition: Expr) -> Iterator[tuple[Expr, Expr, bool]]:
    """What must be the smaller, what the larger, and whether they may be equal."""
    for part in s.conjuncts(condition):
        if isinstance(part, s.Comparison) and (relation := part.rest[0][0])[0] in "<>":
            small, large = s.children(part)[:: 1 if relation[0] == "<" else -1]
            yield small, large, relation.endswith("=")


def _is_loosened(pair: Pair, old: Verdict, new: Verdict) -> bool:
    """Whether the new condition lets through something that the old one did not."""
    was, now = ({meaning(part) for part in s.conjuncts(stated(v))} for v in (old, new))
    either = ungrouped(stated(new))
    if now < was:
        return True
    if isinstance(either, s.Logic) and either.word == "or":
        first = ungrouped(stated(old))
        ways = first.operands if isinstance(first, s.Logic) and first.word == "or" else (first,)
        return set(map(meaning, ways)) < set(map(meaning, either.operands))

    def rises(before: Expr, after: Expr) -> int:
        """Both are worked out with the new values, so that only the edit counts."""
        if meaning(before) == meaning(after):
            return 0
        expansion = Expansion(pair.new.evaluation.values.under({}), pair.new.definitions, "trial")
        expansion.judge(new.statement, s.Comparison(after, (("<=", before),)), {})
        if not expansion.verdicts[-1].passed:
            return 1
        expansion.judge(new.statement, s.Comparison(after, ((">=", before),)), {})
        return 0 if expansion.verdicts[-1].passed else -1

    for small, large, may_equal in _bounds(stated(old)):
        eased = []
        for low, high, allows_equal in _bounds(stated(new)):
            if meaning(small) != meaning(low) and meaning(large) != meaning(high):
                continue
            try:
                room = rises(large, high) - rises(small, low)
            except SheetError:  # the old condition names what is gone
                continue
            eased.append(room > 0 or (room == 0 and allows_equal and not may_equal))
        if eased and all(eased):
            return True
    return False


def _has_eased_limit(pair: Pair, verdict: Verdict) -> bool:
    """Whether an input that is the limit (on the right, or at an end of a chain) was relaxed."""
    limits = {
        key_of(ungrouped(side))
        for part in s.walk(stated(verdict))
        if isinstance(part, s.Comparison)
        for side in ((part.rest[-1][1], part.first) if part.rest[1:] else (part.rest[-1][1],))
    }
    limits = {key for key in limits if key in pair.new.evaluation.inputs}
    limits -= {*parameters_of(verdict.statement), *pair.arguments[1]}
    for small, large, _ in _bounds(stated(verdict)):
        for side, easing in ((small, -1), (large, 1)):
            if (key := key_of(ungrouped(side))) in limits:
                old, new = pair.old.held(key), pair.new.held(key)
                assert isinstance(new, Scalar)
                if isinstance(old, Scalar) and order(new.si, old.si) == easing:
                    return True
    return False

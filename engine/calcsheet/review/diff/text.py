"""Changes that move no number: front matter, prose, images and how a statement is printed."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, assert_never

from calcsheet.review.diff.branches import branch_text
from calcsheet.review.diff.model import Change, ChangeKind, Pair, Shown, aligned, stated_if
from calcsheet.sheet import model as m
from calcsheet.syntax.printer import source_text
from calcsheet.units import unit_source


def changed_entries(
    kind: ChangeKind, prefix: str, old: Mapping[str, str], new: Mapping[str, str]
) -> Iterator[Change]:
    for name in {**new, **old}:
        if (was := old.get(name, "")) != (now := new.get(name, "")):
            yield Change(kind, prefix + name, stated_if(was), stated_if(now))


def text_changes(pair: Pair) -> Iterator[Change]:
    sheets = pair.old.evaluation.source, pair.new.evaluation.source
    old, new = (list(m.flattened(sheet.parts)) for sheet in sheets)
    yield from changed_entries("image", pair.prefix, _images(old), _images(new))
    yield from changed_entries("front", pair.prefix, *(dict(_entries("", s.front)) for s in sheets))
    was, now = (list(_in_branches(sheet.parts, ())) for sheet in sheets)
    old_marks, new_marks = ([f"{pair.branches.of(g)}{line}" for g, line in s] for s in (was, now))
    for at, to in aligned(old_marks, new_marks):
        if at is None or to is None or old_marks[at] != new_marks[to]:
            before, after = () if at is None else was[at], () if to is None else now[to]
            yield Change("text", pair.within, _placed(*before), _placed(*after))


def _in_branches(parts: Iterable[m.Part], guards: m.Guards) -> Iterator[tuple[m.Guards, str]]:
    for part in parts:
        yield from ((guards, line) for line in _lines(part))
        if isinstance(part, m.Guarded):
            yield from _in_branches([part.part], part.guards)
        elif isinstance(part, m.Quote):
            yield from _in_branches(part.parts, guards)
        elif isinstance(part, m.ItemList):
            yield from _in_branches((each for item in part.items for each in item), guards)


def _placed(guards: m.Guards = (), line: str | None = None) -> Shown:
    return () if line is None else (f"{branch_text(guards)}: {line}" if guards else line,)


def wording_changes(name: str, old: m.Statement, new: m.Statement) -> Iterator[Change]:
    for change in changed_entries("text", "", _wording(old), _wording(new)):
        yield Change("text", name, change.old, change.new, change.name)


def digest(content: bytes) -> str:
    return f"SHA-256 {hashlib.sha256(content).hexdigest()[:12]}"


def as_typed(spans: m.Spans) -> str:
    """Markdown again, with one space between words."""
    return " ".join("".join(map(_span, spans)).split())


def _span(span: m.Span) -> str:
    match span:
        case m.Words():
            marks = (("**", span.bold), ("*", span.italic), ("`", span.code))
            mark = "".join(sign for sign, is_set in marks if is_set)
            text = f"{mark}{span.text}{mark[::-1]}"
            return f"[{text}]({span.url})" if span.url else text
        case m.ValueMark():
            row = "" if span.row is None else f"[{json.dumps(span.row, ensure_ascii=False)}]"
            unit = f" | {unit_source(span.unit)}" if span.unit else ""
            return f"{{{{ {span.key}{row}{unit}{' | number' if span.is_bare else ''} }}}}"
        case m.NumberMark():
            return f"[#{span.key}]"
        case m.CitationMark():
            return f"[@{_cited(span.key, span.clause)}]"
        case m.MathMark():
            return f"${span.text}$"
        case m.LineBreak():
            return " "
    assert_never(span)


def _cited(key: str, clause: str) -> str:
    return ", ".join(filter(None, (key, clause)))


def _wording(statement: m.Statement) -> dict[str, str]:
    options = statement.options
    return {
        "description": as_typed(statement.description),
        **{code: as_typed(spans) for code, spans in options.translations.items()},
        "symbol": options.symbol,
        "source": _cited(options.source.key, options.source.clause) if options.source else "",
        "digits": "" if options.digits is None else str(options.digits),
        "decimals": "" if options.decimals is None else str(options.decimals),
        "show": options.show,
        "form": options.form,
        "example": source_text(options.example) if options.example else "",
        "also": unit_source(options.also) if options.also else "",
        "passes": ", ".join(map(source_text, options.passes)),
        "verified": options.verified,
        "printed": source_text(options.printed) if options.printed else "",
    }


def _images(parts: Iterable[m.Part]) -> dict[str, str]:
    digests: dict[str, list[str]] = {}
    for part in parts:
        if isinstance(part, m.Image):
            digests.setdefault(part.key, []).append(digest(part.content))
    return {key: ", ".join(found) for key, found in digests.items()}


def _lines(part: m.Part) -> list[str]:
    match part:
        case m.Heading():
            kind = f" ({part.kind} {part.status}".rstrip() + ")" if part.kind != "section" else ""
            return [f"{'#' * part.level} {as_typed(part.content)}{kind}"]
        case m.Paragraph():
            return [as_typed(part.content)]
        case m.Verbatim():
            return [part.text]
        case m.ItemList(start=start) if start not in (None, 1):
            return [f"{start}. …"]
        case m.Rule():
            return ["---"]
        case m.Image():
            return [f"![{as_typed(part.caption)}]({part.key})"]
        case m.ProseTable():
            rows = [f"| {' | '.join(map(as_typed, row))} |" for row in (part.head, *part.rows)]
            return [f"Table: {as_typed(part.caption)}", *rows] if part.caption else rows
        case m.Plot():
            return [_fence("plot", part.caption, _plot_keys(part))]
        case m.ResultsTable():
            keys = {
                "columns": ", ".join(map(str, part.columns)),
                **{str(key): as_typed(words) for key, words in part.descriptions.items()},
                "transpose": "yes" if part.is_transposed else "",
                "landscape": "yes" if part.is_landscape else "",
            }
            return [_fence("results", part.caption, keys)]
        case m.Calculation(fence=fence) if fence.caption:
            return [f"Table: {as_typed(fence.caption)}"]
        case m.ItemList() | m.Quote() | m.Calculation() | m.Guarded():
            return []
    assert_never(part)


def _fence(kind: str, caption: m.Spans, keys: Mapping[str, str]) -> str:
    return "; ".join([f"{kind} {as_typed(caption)}", *(f"{k}: {v}" for k, v in keys.items() if v)])


def _plot_keys(plot: m.Plot) -> dict[str, str]:
    x, y = str(plot.x), list(map(str, plot.y))
    if sweep := plot.sweep:
        x += f" from {source_text(sweep.start)} to {source_text(sweep.stop)}"
        y = list(map(source_text, sweep.curves))
    points = (f"({source_text(a)}, {source_text(b)})" for a, b in plot.points)
    return {
        "x": x,
        "y": ", ".join(y),
        "log": plot.logarithmic,
        "style": "diagram" if plot.is_diagram else "",
        "positive": "down" if plot.is_positive_down else "",
        "mark": ", ".join((*plot.extremes, *points)),
        "limit": ", ".join(map(source_text, plot.limits)),
    }


def _entries(name: str, value: Any) -> Iterator[tuple[str, str]]:
    """The front matter flattened, so that no field of it can be left out: signatures.checked."""
    inner: Iterable[tuple[object, object]] = ()
    if isinstance(value, m.Image):
        yield name, digest(value.content)
    elif isinstance(value, m.ValueMark):
        yield name, str(value.key)
    elif isinstance(value, bool):
        yield name, "yes" if value else "no"
    elif is_dataclass(value):
        inner = ((field.name, getattr(value, field.name)) for field in fields(value))
    elif isinstance(value, Mapping):
        inner = value.items()
    elif isinstance(value, tuple):
        inner = enumerate(value, 1)
    elif value is not None:
        yield name, " ".join(str(value).split())
    for key, item in inner:
        yield from _entries(f"{name}.{key}".lstrip("."), item)

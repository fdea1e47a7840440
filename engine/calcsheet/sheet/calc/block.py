"""A fenced calc block: its lines gathered into statements."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import groupby, zip_longest

from calcsheet.errors import Place, SheetError
from calcsheet.language import Language
from calcsheet.sheet.calc.branches import WORD, Branches
from calcsheet.sheet.calc.options import (
    OPTION,
    check_options,
    is_switched_off_option,
    read_options,
    with_limits,
)
from calcsheet.sheet.calc.statements import (
    CHECK,
    DEFINITION,
    UNKNOWNS,
    names_defined,
    read_statement,
    read_system,
)
from calcsheet.sheet.findings import Findings
from calcsheet.sheet.model import (
    Calculation,
    Formula,
    FrontMatter,
    Guarded,
    Guards,
    Paragraph,
    Part,
    Spans,
    Statement,
    Words,
    preferred_units,
)
from calcsheet.syntax.cursor import QUOTED, Cursor, Doubt, plain
from calcsheet.syntax.names import NAME, name_key
from calcsheet.syntax.signatures import Functions

Piece = tuple[str, Place]
_ELSE = re.compile(r"\s*else\s*:\s*(#.*)?$")
_FINDS_FUNCTIONS = re.compile(r"\s*(fit|dsolve)\s*\(")
# Format 1 printed a remark with an index, a complex number, feet and inches or a prime as text.
_ADDED_NOTATION = re.compile(r"\b[^\W\d]\w*\[|[0-9]j\b|∠|['′’]|ft-[0-9]")
_CODE = re.compile(f"(?:{QUOTED.pattern}|[^#])*+")


@dataclass
class _Entry:
    """The lines of one statement, or of a remark that stands alone."""

    indent: int
    code: list[Piece] = field(default_factory=list)
    remarks: list[Piece] = field(default_factory=list)
    options: list[Piece] = field(default_factory=list)
    open_brackets: int = 0
    word: str = ""  # if, elif or else


def read_calc_block(
    lines: Sequence[Piece],
    front: FrontMatter,
    findings: Findings,
    read_text: Callable[[str, Place], Spans],
    linked: Callable[[Statement], Statement] = lambda statement: statement,
    count: Callable[[Place], None] = lambda place: None,
) -> Iterator[Part]:
    """Runs of statements, with a paragraph for each run of remarks that stands between them.

    `count` is told of all the statements before any is read, so a huge block is refused at once.
    """
    entries = _entries(lines, findings)
    for entry in entries:
        if entry.code:
            count(entry.code[0][1])
    entries = [entry for entry in entries if not _is_switched_off(entry, front, findings)]
    outer = findings.guards
    placed = list(_placed(entries, front, findings, read_text, linked))
    for (guards, has_code), run in groupby(placed, lambda each: (each[0], bool(each[1].code))):
        part: Part
        if has_code:
            part = Calculation(tuple(statement for _, _, read in run for statement in read))
        else:
            findings.guards = guards
            part = Paragraph(_joined([piece for _, e, _ in run for piece in e.remarks], read_text))
            findings.guards = outer
            if not part.content:
                continue
        yield part if guards == outer else Guarded(guards, part)


def _placed(
    entries: Sequence[_Entry],
    front: FrontMatter,
    findings: Findings,
    read_text: Callable[[str, Place], Spans],
    linked: Callable[[Statement], Statement],
) -> Iterator[tuple[Guards, _Entry, Sequence[Statement]]]:
    """Each entry with the branches that its indentation puts it in, and its statements."""
    branches = Branches(findings)
    for entry, following in zip_longest(entries, entries[1:]):
        outside = [chain for chain in branches.open if chain.indent >= entry.indent]
        if not entry.code:  # a remark closes no branch
            yield outside[0].outer if outside else findings.guards, entry, ()
            continue
        goes_on = entry.word in ("elif", "else") and outside and outside[0].indent == entry.indent
        for _ in outside[1:] if goes_on else outside:
            branches.leave()
        if not entry.word:
            yield (
                findings.guards,
                entry,
                tuple(_statements(entry, front, findings, read_text, linked)),
            )
            continue
        with findings.going_on():
            cursor = Cursor(entry.code, front.language, findings.functions)
            has_colon = cursor.text.endswith(":")
            cursor.end -= has_colon
            if not has_colon:
                hint = "End it with a colon, and indent its statements under it."
                findings.error(cursor.place(), f"this {entry.word} opens no branch", hint)
            elif not following or following.indent <= entry.indent:
                findings.error(cursor.place(), "this branch is empty", "Indent its lines.")
            if entry.options:
                findings.error(entry.options[0][1], f"{entry.word} takes no key: value lines")
            with nullcontext() if has_colon else findings.unreported():
                decision = branches.enter(cursor, _joined(entry.remarks, read_text), entry.indent)
                if decision:
                    yield decision.guards, entry, (decision,)
    while branches.open:
        branches.leave()


def functions_defined(blocks: Sequence[str]) -> set[str]:
    """The keys of a sheet's own functions, found before any call is resolved."""
    lines = [plain(line) for block in blocks for line in block.split("\n")]
    own = {name_key(h[1]) for line in lines if (h := DEFINITION.match(line)) and h[2] is not None}
    for line in lines:
        head = DEFINITION.match(line) or UNKNOWNS.match(line)
        if head and (call := _FINDS_FUNCTIONS.match(line, head.end())) and call[1] not in own:
            own.update(map(name_key, NAME.findall(head[1])))
    return own


def names_in_block(block: str) -> Iterator[str]:
    """The keys left of = in a block, parameters too, found before any unit is read."""
    for line in map(plain, block.split("\n")):
        if head := DEFINITION.match(line) or UNKNOWNS.match(line):
            yield from map(name_key, NAME.findall(head[0]))


def _joined(remarks: list[Piece], read_text: Callable[[str, Place], Spans]) -> Spans:
    return tuple(span for piece in remarks for span in (Words(" "), *read_text(*piece)))[1:]


def _entries(lines: Sequence[Piece], findings: Findings) -> list[_Entry]:
    entries: list[_Entry] = []
    last: _Entry | None = None  # the latest statement
    for text, place in lines:
        if not text.strip():
            continue
        if is_switched_off_option(text):
            continue
        if OPTION.match(text) and not _ELSE.match(text):
            if last and last is entries[-1]:
                last.options.append((text, place))
            else:
                hint = "Put it directly under its statement. Text goes after #."
                findings.error(place, "this key: value line belongs to no statement", hint)
            continue
        found = _CODE.match(text)
        code = found[0] if found else ""
        indent = len(wide := text.expandtabs(4)) - len(wide.lstrip())
        if last and last is entries[-1] and _continues(last, code, indent):
            entry = last
        else:
            entries.append(entry := _Entry(indent))
            if (word := WORD.match(code.strip())) and (
                code.rstrip().endswith(":") or not (DEFINITION.match(code) or UNKNOWNS.match(code))
            ):
                entry.word = word[0]
        if code.strip():
            last = entry
            entry.code.append((code.rstrip(), place))
            bare = QUOTED.sub("", code)
            entry.open_brackets += sum(map(bare.count, "([")) - sum(map(bare.count, ")]"))
        if remark := text[len(code) :].lstrip("#").lstrip():
            column = place.column + len(text) - len(remark)
            entry.remarks.append((remark.rstrip(), replace(place, column=column)))
    return entries


def _continues(entry: _Entry, code: str, indent: int) -> bool:
    if not code.strip():
        return entry.open_brackets > 0 or (indent > entry.indent and not entry.word)
    if entry.open_brackets <= 0 or entry.options:
        return False
    # A bracket left open by mistake must not swallow the statements after it.
    starts_anew = DEFINITION.match(code) or UNKNOWNS.match(code) or CHECK.match(code)
    return not starts_anew or entry.code[-1][0].endswith(("(", ",", ";"))


def _is_switched_off(entry: _Entry, front: FrontMatter, findings: Findings) -> bool:
    """A statement behind # is not printed: it would pass for part of the calculation."""
    if entry.code or not entry.remarks:
        return False
    text, place = entry.remarks[0]
    try:
        _read(((code := text.partition("#")[0], place),), front.language, findings.functions)
    except SheetError:
        return False
    return not _ADDED_NOTATION.search("".join(code.split('"')[::2]))


@lru_cache(maxsize=1024)  # a preview and an editor read nearly the same lines at each change
def _read(
    code: tuple[Piece, ...], language: Language, functions: Functions
) -> tuple[Sequence[Statement], Sequence[Doubt]]:
    cursor = Cursor(code, language, functions)
    statements = read_system(cursor) if cursor.match(UNKNOWNS) else (read_statement(cursor),)
    return statements, cursor.doubts


def _statements(
    entry: _Entry,
    front: FrontMatter,
    findings: Findings,
    read_text: Callable[[str, Place], Spans],
    linked: Callable[[Statement], Statement],
) -> Iterator[Statement]:
    description = _joined(entry.remarks, read_text)
    for name, place in names_defined(Cursor(entry.code, front.language)):
        findings.define(name, place)
    options, places = read_options(entry.options, front, findings, read_text)
    with findings.going_on():
        statements, doubts = _read(tuple(entry.code), front.language, findings.functions)
        first, *others = (
            replace(each, preferred=preferred_units(front))
            if front.units and isinstance(each, Formula)
            else each
            for each in statements
        )
        findings.doubts += doubts
        first = linked(
            replace(first, description=description, options=options, guards=findings.guards)
        )
        check_options(first, places, findings)
        yield with_limits(first)
        # The range of a system is one requirement, not one for each unknown.
        shared = replace(options, valid=None, accepted="")
        yield from (
            with_limits(
                replace(other, description=description, options=shared, guards=findings.guards)
            )
            for other in others
        )

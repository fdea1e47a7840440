"""The shorter layouts. They rearrange finished steps, so every layout prints the same numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, takewhile, zip_longest
from typing import TypeGuard

from calcsheet.document.context import Context
from calcsheet.document.model import (
    Block,
    Equation,
    InlineMath,
    Inlines,
    Legend,
    Paragraph,
    Quantity,
    Step,
    Table,
    TableRow,
)
from calcsheet.document.notation.expressions import EQUALS
from calcsheet.document.notation.math import Math, row, side_by_side
from calcsheet.document.phrases import DASH, IS, joined, phrase, stopped
from calcsheet.document.workings import aside_of
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import Calculation, Fence, LineBreak, Part, StepLayout, Words

_LONGEST_BESIDE = 60  # characters; a longer description stays above its formula
_FEWEST_PAIRED = 6  # inputs
_COLUMNS: dict[str, sheet.Alignment] = {
    "steps_quantity": "left",
    "steps_symbol": "center",
    "steps_formula": "center",
    "steps_substitution": "center",
    "steps_result": "center",
    "steps_unit": "center",
}


def by_fence(parts: Sequence[Part], usual: StepLayout) -> list[tuple[Fence | None, list[Part]]]:
    """The parts that are laid out together: a calc block with its remarks, and any that adjoin."""
    ends = {part.fence: n for n, part in enumerate(parts) if isinstance(part, Calculation)}
    runs: list[tuple[Fence | None, list[Part]]] = []
    end = -1
    for index, part in enumerate(parts):
        fence = part.fence if isinstance(part, Calculation) else None
        last = runs[-1][0] if runs else None
        adjoins = fence and last and (fence.layout or usual) == (last.layout or usual)
        if index > end and not (adjoins and fence and last and not (fence.caption or last.caption)):
            runs.append((fence, []))
        runs[-1][1].append(part)
        end = ends[fence] if fence else end
    return runs


def laid_out(context: Context, fence: Fence, blocks: list[Block]) -> list[Block]:
    match fence.layout or context.sheet.front.layout:
        case "full":
            return blocks
        case "compact":
            return [_compacted(context, block) for block in blocks]
        case "table":
            return _tabulated(context, fence, blocks)


def _taken_apart(step: Step) -> tuple[Inlines, list[Block]]:
    """Its name, and its working without the legend."""
    blocks: list[Block] = [block for block in step.blocks if not isinstance(block, Legend)]
    first = blocks[0]
    if not isinstance(first, Paragraph):
        return (), blocks
    if step.quantity and (step.quantity.name or step.quantity.is_given):
        return step.quantity.name, blocks[1:]
    if first.role == "lead" and blocks[1:] and isinstance(blocks[1], Equation):
        return first.content, blocks[1:]
    return (), blocks


def _compacted(context: Context, block: Block) -> Block:
    if isinstance(block, Table) and block.role == "inputs" and len(block.rows) >= _FEWEST_PAIRED:
        return _in_pairs(context, block)
    return _compact(block) if isinstance(block, Step) else block


def _in_pairs(context: Context, table: Table) -> Table:
    """Inputs in two halves, side by side, if they have descriptions and no sources."""
    columns = context.columns(column_quantity="left", column_value="left")
    heads = tuple(context.say(f"column_{c}") for c in ("quantity", "symbol", "value", "unit"))
    if table.head not in (heads, heads[:3]):
        return table

    def halved(line: TableRow) -> tuple[Inlines, Inlines]:
        name, symbol, value, *units = line.cells
        stated = joined(" ", [value, *(unit for unit in units if unit != phrase(DASH))])
        return name, phrase(symbol, IS, stated)

    half = (len(table.rows) + 1) // 2
    rows = [
        TableRow((*halved(left), *halved(right)), left.anchor, last_anchor=right.anchor)
        if right
        else TableRow((*halved(left), (), ()), left.anchor)
        for left, right in zip_longest(table.rows[:half], table.rows[half:])
    ]
    head, alignments = zip(*columns, *columns, strict=True)
    return replace(table, head=head, rows=tuple(rows), alignments=alignments)


def _compact(step: Step) -> Step:
    if step.quantity and step.quantity.is_given:
        return step  # it is one line already
    name, blocks = _taken_apart(step)
    if not (blocks and isinstance(blocks[0], Equation)):
        return replace(step, blocks=tuple(b for b in step.blocks if not isinstance(b, Legend)))
    blocks = [replace(b, punctuation="") if isinstance(b, Equation) else b for b in blocks]
    blocks = [replace(b, role="note") if _is_lead(b) else b for b in blocks]
    if sum(len(item.text) for item in name if isinstance(item, Words)) > _LONGEST_BESIDE:
        return replace(step, blocks=(Paragraph(name, "lead"), *blocks))
    return replace(step, blocks=tuple(blocks), beside=name or phrase(" "))


def _tabulated(context: Context, fence: Fence, blocks: list[Block]) -> list[Block]:
    """Steps are rows, and text between them runs across. Another table interrupts this one."""
    found: list[Block] = []
    number, caption = context.numbering.of(fence), context.prose(fence.caption)
    is_begun = False
    for is_row, group in groupby(_pieces(context, blocks), lambda p: isinstance(p, TableRow)):
        pieces = list(group)
        if not is_row:
            found += [piece for piece in pieces if not isinstance(piece, TableRow)]
            continue
        rows = [piece for piece in pieces if isinstance(piece, TableRow)]
        table = context.table(context.columns(**_COLUMNS), rows, "steps", caption, number)
        if is_begun:
            table = replace(table, label="", caption=phrase(table.continued), anchor="")
        if not (number or table.is_short):
            table = replace(table, continued=context.labels["steps_continued"])
        found.append(table)
        is_begun = True
    return found


def _pieces(context: Context, blocks: list[Block]) -> Iterator[TableRow | Block]:
    def is_worked(block: Block) -> bool:
        return isinstance(block, Step) and bool(
            block.quantity or any(isinstance(part, Equation) for part in block.blocks)
        )

    def is_text(block: Block) -> bool:
        return all(isinstance(part, Paragraph) for part in _parts(block))

    is_open = False
    for index, block in enumerate(blocks):
        if isinstance(block, Step) and is_worked(block):
            pieces = _step_pieces(context, block)
            yield from pieces
            is_open = isinstance(pieces[-1], TableRow)
            continue
        # Text that leads to another table, or follows one, stays outside with it.
        after = next((b for b in blocks[index:] if is_worked(b) or not is_text(b)), None)
        is_lead = is_text(block) and _is_lead(_parts(block)[-1])
        leads_in = is_lead and after is not None and is_worked(after)
        is_open = is_text(block) and (leads_in or (is_open and not (is_lead and after)))
        if is_open:
            step = block if isinstance(block, Step) else Step((block,), "")
            words = joined(" ", [_run_on(step.blocks), step.reference])
            yield _across(words, step.anchor, is_kept=leads_in)
        else:
            yield block


def _is_lead(block: Block) -> TypeGuard[Paragraph]:
    return isinstance(block, Paragraph) and block.role == "lead"


def _parts(block: Block) -> tuple[Block, ...]:
    return block.blocks if isinstance(block, Step) else (block,)


def _step_pieces(context: Context, step: Step) -> list[TableRow | Block]:
    """The row of a step, a row of its notes, and then whatever fits in no row."""
    name, blocks = _taken_apart(step)
    lines = list(takewhile(lambda block: isinstance(block, Paragraph | Equation), blocks))
    outside = blocks[len(lines) :]
    number = next((b.number for b in lines if isinstance(b, Equation) and b.number), "")
    name = joined(" ", [name, step.reference, number])
    if step.quantity and not step.quantity.is_wide:
        cells, notes = _quantity_cells(context, step.quantity, lines)
        own = TableRow((name, *cells), step.anchor)
        outside = [block for block in outside if not _only_states(step.quantity, block)]
    else:
        shown = list(takewhile(lambda block: isinstance(block, Equation), lines))
        notes = lines[len(shown) :]
        working = joined(
            LineBreak(), [_displayed(b.math) for b in shown if isinstance(b, Equation)]
        )
        if step.result:  # the verdict, which the form would have in its own column
            own = TableRow((name, working, step.result), step.anchor, (2, 2, 2))
        else:
            own = TableRow((name, working), step.anchor, (2, 4))
    rows = [replace(own, is_kept=True), _across(_run_on(notes))] if notes else [own]
    return [*rows, *outside]


def _quantity_cells(
    context: Context, quantity: Quantity, lines: list[Block]
) -> tuple[tuple[Inlines, ...], list[Block]]:
    """The cells after the name, and the lines that are left for the notes."""
    formula = context.say("steps_given") if quantity.is_given else ()
    numbers: Inlines = ()
    notes = list(lines)
    if notes and isinstance(first := notes[0], Equation):
        del notes[0]
        working = _working(quantity, first.math)
        if working is None:
            formula = _displayed(first.math)
        else:
            cut = working.index(EQUALS) if EQUALS in working else len(working)
            formula, numbers = _displayed(*working[:cut]), _displayed(*working[cut + 1 :])
            formula = joined(" ", [formula, _displayed(*aside_of(first.math)[1])])
    # A branch, a row of a vector or a root is worked out in an equation of its own.
    for index, line in enumerate(notes if not numbers else ()):
        if isinstance(line, Equation) and (working := _working(quantity, line.math)) is not None:
            lead = notes[index - 1] if index else None
            words = lead.content if lead and _is_lead(lead) else ()
            if words and not working:
                break  # "Therefore" needs its equation
            numbers = joined(
                LineBreak(), [words, _displayed(*working), _displayed(*aside_of(line.math)[1])]
            )
            del notes[index - bool(words) : index + 1]
            break
    numbers = numbers or quantity.reading
    symbol, dash = (InlineMath(quantity.symbol),), phrase(DASH)
    return (symbol, formula, numbers, quantity.value or dash, quantity.unit or dash), notes


def _only_states(quantity: Quantity, block: Block) -> bool:
    """Whether it is `symbol = result`, which the row has already."""
    return isinstance(block, Equation) and _working(quantity, block.math) == []


def _working(quantity: Quantity, math: Math) -> list[Math] | None:
    """What an equation has between `symbol =` and `= result`; None if it is of something else."""
    items, start = side_by_side(aside_of(math)[0]), side_by_side(row(quantity.symbol, EQUALS))
    if items[: len(start)] != start:
        return None
    end = side_by_side(row(EQUALS, quantity.stated)) if quantity.stated else []
    return items[len(start) : -len(end) if end and items[-len(end) :] == end else None]


def _displayed(*items: Math) -> Inlines:
    return (InlineMath(row(*items), is_displayed=True),) if items else ()


def _run_on(blocks: Sequence[Block]) -> Inlines:
    """Paragraphs and equations as one paragraph."""
    pieces = []
    for block in blocks:
        if isinstance(block, Equation):
            pieces.append(phrase(InlineMath(block.math), block.punctuation or ";"))
        else:
            assert isinstance(block, Paragraph)
            pieces.append(block.content)
    if isinstance(last := blocks[-1], Equation):
        pieces[-1] = stopped((InlineMath(last.math),))
    return joined(" ", pieces)


def _across(words: Inlines, anchor: str = "", *, is_kept: bool = False) -> TableRow:
    return TableRow((words,), anchor, (len(_COLUMNS),), is_kept)

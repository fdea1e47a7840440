"""What `show: none` leaves off the page, and what the page says in its place."""

from calcsheet.document.context import Context
from calcsheet.document.model import Block, Inlines, Paragraph
from calcsheet.document.notation.expressions import mentions
from calcsheet.document.phrases import joined, stopped, with_aside
from calcsheet.document.steps.groups import left_out
from calcsheet.evaluation.references import formulas_of
from calcsheet.sheet.model import Check, Statement, is_settable
from calcsheet.syntax.keys import Key, definition_of
from calcsheet.syntax.tree import Call, key_of


def left_out_blocks(context: Context) -> list[Block]:
    count = _count(context)
    return [context.note("hidden_count", count=str(count))] if count else []


def _count(context: Context) -> int:
    """A method's guards are no steps of the calculation."""
    hidden = _hidden(context)
    own = sum(not (context.outer and isinstance(step, Check)) for step in hidden)
    return own + sum(_count(used) for used in context.used.values() if used.numbering.steps)


def _hidden(context: Context) -> list[Statement]:
    """The inputs of a used sheet are all in its table."""
    return [s for s in left_out(context.evaluation) if not (context.outer and is_settable(s))]


def is_hidden(context: Context, key: Key) -> bool:
    home, own = context.origin(key)
    step = home.sheet.definitions.get(definition_of(own))
    owner = context.sheet.definitions.get(definition_of(key))
    return step in _hidden(home) or owner in _hidden(context)


def hidden_value_notes(context: Context, statement: Statement) -> list[Block]:
    """The first printed step that reads a hidden value says what it is."""
    if not (context.used or left_out(context.evaluation)):
        return []
    own = getattr(statement, "parameters", ())
    nodes = [node for tree in formulas_of(statement) for node in mentions(tree)]
    keys = [node.function if isinstance(node, Call) else key_of(node) for node in nodes]
    due = [
        key
        for key in dict.fromkeys(keys)
        if key not in own and is_hidden(context, key)
        if context.first_readers.setdefault(key, statement) is statement
    ]
    if not due:
        return []
    values = joined("; ", (_explained(context, key) for key in due))
    return [Paragraph(stopped(context.say("hidden_values", values=values)), "note")]


def _explained(context: Context, key: Key) -> Inlines:
    home, own = context.home(key)
    values, stated = home.evaluation.values, context.name(key)
    if values.scalar(own) or values.text(own) or values.array(own):
        stated = context.equated(key, context.equal_to(key))
    origin = context.origin(key)[0]
    meaning = joined(", ", [context.meaning(key), () if origin is context else origin.use_aside])
    return with_aside(stated, meaning)

"""The calls of a sheet's own functions that a substitution has as single numbers."""

from collections.abc import Iterator

from calcsheet.document.context import Context
from calcsheet.document.model import Block, InlineMath, Paragraph
from calcsheet.document.notation.expressions import EQUALS
from calcsheet.document.notation.math import row
from calcsheet.document.phrases import joined, stopped
from calcsheet.document.steps.equations import equation
from calcsheet.document.steps.hidden import is_hidden
from calcsheet.document.substitution import operands, substitute_part
from calcsheet.evaluation.marks import unmarked
from calcsheet.evaluation.scope import as_typed
from calcsheet.evaluation.typecheck.results import nameless_value
from calcsheet.syntax.keys import Nameless
from calcsheet.syntax.tree import Call, Expr, Number, String, children, key_of, keys_in, ungrouped

_MOST_LISTED = 12  # a sum over a long table has the rest in its substitution


def call_blocks(context: Context, *trees: Expr) -> list[Block]:
    """A function's first call is worked out, and each later one states its value, once."""
    blocks: list[Block] = []
    listed: list[InlineMath | str] = []
    evaluation = context.evaluation
    pending = [found for tree in trees for found in _calls(operands.written_out(tree))]
    for worked, call in pending:  # it grows
        typed = Call(call.function, tuple(_argument(context, each) for each in call.arguments))
        head = context.notation.math(typed)
        function = f"{context.path}.{call.function}()"
        show = context.show(context.sheet.definitions[call.function])
        if (instance := f"{function} {head}") in context.said or is_hidden(context, call.function):
            continue
        if len(listed) == _MOST_LISTED:
            listed.append("…")
            break
        result = operands.stated_number(worked, evaluation)
        if function in context.said or show != "full":
            listed.append(InlineMath(row(head, EQUALS, context.notation.math(result))))
        else:
            value = operands.value_of(worked, evaluation)
            numbers = substitute_part(evaluation, worked, value, context.mode)
            blocks.append(equation(context, context.equalities(typed, numbers, result), "."))
            pending += _calls(operands.written_out(worked))
        context.said |= {function, instance}
    return blocks + ([Paragraph(stopped(joined("; ", listed)), "note")] if listed else [])


def _calls(node: Expr) -> Iterator[tuple[Expr, Call]]:
    if node.called and operands.is_own_call(node):
        yield node, node.called
    else:
        for child in children(node):
            yield from _calls(child)


def _argument(context: Context, worked: Expr) -> Expr:
    """Its value; a vector or a table keeps its name."""
    evaluation, key = context.evaluation, key_of(node := ungrouped(worked))
    if isinstance(node, Number | String):
        return node
    if evaluation.values.scalar(key) or operands.is_own_call(node):
        return operands.stated_number(node, evaluation)
    if evaluation.values.array(key) and not any(
        isinstance(k, Nameless) for k in keys_in(as_typed(node))
    ):
        return ungrouped(unmarked(as_typed(node)))
    if key and evaluation.values.get(key):
        return String("…") if isinstance(key, Nameless) else unmarked(node)
    return context.rounded(nameless_value(node, evaluation.checker))

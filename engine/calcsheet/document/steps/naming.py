"""How a step is named: its words with their source, and the head of a function."""

from calcsheet.document.context import Context
from calcsheet.document.model import Inlines
from calcsheet.document.notation.math import Math
from calcsheet.document.phrases import phrase
from calcsheet.sheet.model import Function, Statement
from calcsheet.syntax.tree import Call, Name


def with_source(context: Context, statement: Statement, name: Inlines) -> tuple[Inlines, Inlines]:
    """The name, and what ends its sentence. No bracket follows a unit as if it were part of it."""
    source = statement.options.source
    if source and source.key and not context.has_side_columns:
        return name, context.say("by_source", source=context.source(statement))
    return sourced(context, statement, name), ()


def sourced(context: Context, statement: Statement, name: Inlines) -> Inlines:
    """The name with the source behind it, unless the form has a column for that."""
    aside = context.source_aside(statement)
    return phrase(name or context.say("quantity_unnamed"), aside) if aside else name


def function_head(context: Context, function: Function) -> Math:
    """f(x, y)"""
    call = Call(function.key, tuple(map(Name, function.parameters)))
    return context.notation_in(function).math(call)

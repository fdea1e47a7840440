"""Name resolution: unknown names and wrong calls, found with no value, in untaken branches too."""

from collections.abc import Iterator

from calcsheet.errors import Problem
from calcsheet.evaluation.references import free_parts, operands_of, trees_of
from calcsheet.sheet.model import (
    Definition,
    Function,
    Sheet,
    Statement,
    Use,
    local_names,
    table_behind,
)
from calcsheet.syntax import tree as syntax
from calcsheet.syntax.keys import definition_of
from calcsheet.syntax.names import member_source, suggestion
from calcsheet.syntax.signatures import MANY
from calcsheet.syntax.tree import key_of
from calcsheet.units import UnitError, parse_unit

_MOST_HINTS = 50  # each one searches all names
_SEARCHING = ("lookup", "interp", "interp2")


def find_misuses(sheet: Sheet) -> dict[Statement, list[Problem]]:
    found: dict[Statement, list[Problem]] = {}
    for statement in sheet.statements:
        if problems := list(misuses_of(statement, sheet, len(found) < _MOST_HINTS)):
            found[statement] = problems
    return found


def misuses_of(statement: Statement, sheet: Sheet, with_hints: bool = True) -> Iterator[Problem]:
    trees = trees_of(statement)
    parts = [part for tree in trees for part in free_parts(tree, statement)]
    parts += statement.options.passes
    for call in parts:
        if isinstance(call, syntax.Call):
            yield from _bad_call(call, sheet)
    for key, node in {key_of(part): part for part in reversed(parts) if key_of(part)}.items():
        if (owner := definition_of(key)) in sheet.faulty:
            continue
        if owner not in sheet.definitions:
            hint = _hint(owner, sheet, statement) if with_hints else ""
            yield Problem(node.place, f"{owner} is not defined", hint)
        elif isinstance(node, syntax.Member):
            yield from _bad_member(node, sheet)
        elif isinstance(sheet.definitions[owner], Function) and not _is_passed(node, statement):
            yield Problem(node.place, f"{key} is a function", f"Call it: {key}(...).")
    yield from (p for p in column_problems(statement, sheet) if p.severity == "error")
    mentioned = set(map(str, syntax.keys_in(*trees)))
    for key in statement.options.empirical or ():
        if key not in mentioned:
            message = f"`empirical:` names {key}, which is not in this formula"
            yield Problem(statement.place, message, suggestion(key, mentioned))


def column_problems(statement: Statement, sheet: Sheet) -> Iterator[Problem]:
    """A column is judged where it is read. The functions that search a table pick rows of it."""
    parts = [part for tree in trees_of(statement) for part in free_parts(tree, statement)]
    calls = [part for part in parts if isinstance(part, syntax.Call) and part.builtin]
    searched = {id(a) for c in calls if c.function in _SEARCHING for a in c.arguments[1:]}
    searched |= {id(part.target) for part in parts if isinstance(part, syntax.Index)}
    for part in parts:
        owner = sheet.definitions.get(definition_of(key_of(part)))
        if table := table_behind(owner, sheet.definitions):
            is_member = isinstance(part, syntax.Member)
            read = [table.named.get(part.key)] if isinstance(part, syntax.Member) else table.columns
            for column in filter(None, read if is_member or table.across else ()):
                is_whole = owner is table and id(part) not in searched
                yield from column.problems(part.place, is_whole=is_whole)


def _is_passed(function: syntax.Expr, statement: Statement) -> bool:
    """Whether it is the argument of a used sheet, in place of a function of that sheet."""
    return isinstance(statement, Use) and any(
        argument is function and isinstance(statement.sheet.definitions[key], Function)
        for key, argument in statement.arguments
    )


def _hint(key: str, sheet: Sheet, statement: Statement) -> str:
    local = local_names(statement)
    near = suggestion(key, (*sheet.definitions, *local))
    try:
        parse_unit(key, sheet.front.language)
    except UnitError:
        return near
    return f"{near} A bare name is never a unit: for the unit, write 1 {key}.".strip()


def _bad_member(member: syntax.Member, sheet: Sheet) -> Iterator[Problem]:
    owners = [sheet.definitions[member.owner]]
    if owners[0].guards:
        owners = [
            s for s in sheet.statements if isinstance(s, Definition) and s.key == member.owner
        ]
    tables = [table_behind(owner, sheet.definitions) for owner in owners]
    known = [key for table in tables if table for key in table.named]
    known += [key for owner in owners if isinstance(owner, Use) for key in owner.sheet.definitions]
    what = "column" if any(tables) else "value"
    if not any(tables) and not any(isinstance(owner, Use) for owner in owners):
        if sheet.faulty.isdisjoint(operands_of(owners[0], sheet)):
            yield Problem(member.place, f"{member.owner} is neither a table nor a used sheet")
        return
    if member.key not in known:
        hint = (
            suggestion(member.key, known) or f"It has {', '.join(map(member_source, known[:30]))}."
        )
        yield Problem(member.place, f"{member.owner} has no {what} {member.key}", hint)


def _bad_call(call: syntax.Call, sheet: Sheet) -> Iterator[Problem]:
    name, definition = call.function, sheet.definitions.get(call.function)
    if call.builtin.is_family if call.builtin else name in sheet.faulty:
        return  # a family's arguments go by name, and it checks them itself
    if call.builtin:
        fewest, most = call.builtin.fewest, call.builtin.most
    elif isinstance(definition, Function):
        fewest = most = len(definition.parameters)
    elif definition or name == syntax.PI:
        yield Problem(call.place, f"{name} is not a function", f"To multiply, write {name}*(...).")
        return
    else:
        own = [key for key, other in sheet.definitions.items() if isinstance(other, Function)]
        hint = suggestion(name, (*sheet.functions.builtins, *own))
        yield Problem(call.place, f"there is no function {name}", hint)
        return
    named = call.builtin.keywords if call.builtin else ()
    if named and (unknown := [key for key, _ in call.keywords if key not in named]):
        yield Problem(call.place, f"{name} takes no {unknown[0]}=", f"It takes {named[0]}=.")
    elif call.keywords and not named:
        yield Problem(call.place, f"{name} takes its arguments by position, not by name")
    elif not fewest <= len(call.arguments) <= most:
        count = f"{fewest} or {'more' if most == MANY else most}" if fewest < most else str(most)
        message = (
            f"{name} takes {count} argument{'s' if most > 1 else ''}, not {len(call.arguments)}"
        )
        comma = "A comma between digits is a decimal comma; separate arguments with `;`."
        yield Problem(call.place, message, comma if sheet.front.language != "en" else "")

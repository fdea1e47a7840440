"""A used sheet, printed in its place."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from calcsheet.document.context import Context
from calcsheet.document.methods import sheets_of, title_of
from calcsheet.document.model import Block, InlineMath, Inlines, Paragraph, Reference, Step
from calcsheet.document.notation.expressions import mentions
from calcsheet.document.notation.symbols import own_look
from calcsheet.document.phrases import NO_BREAK_SPACE, joined, phrase, stopped, with_aside
from calcsheet.document.plots import figure
from calcsheet.document.steps.choices import runs_blocks
from calcsheet.document.steps.groups import is_bracketed
from calcsheet.document.steps.quantities import given_in_line, quantity_cells, quantity_table
from calcsheet.document.steps.statements import Glossary
from calcsheet.document.steps.verdicts import range_notes
from calcsheet.document.workings.readings import table_holding
from calcsheet.evaluation.statements.uses import arguments_of
from calcsheet.sheet import model as sheet
from calcsheet.sheet.model import Statement, Words, flattened, is_given, is_settable
from calcsheet.syntax.keys import Key, Within, definition_of
from calcsheet.syntax.tree import Expr, Index, String, key_of, keys_in, ungrouped

Calculate = Callable[[Context, Glossary, Iterable[Statement]], list[Block]]


def use_blocks(context: Context, use: sheet.Use, calculation_blocks: Calculate) -> list[Block]:
    used = context.used[use.key]
    lead = Paragraph(_introduction(context, use), "lead")
    blocks: list[Block] = [Step((lead,), context.numbering.anchor(use), context.reference(use))]
    blocks += [figure(used, image) for image in used.numbering.figures]
    blocks += _input_blocks(context, use)
    glossary = Glossary(used)
    glossary.list_inputs(filter(is_settable, use.sheet.statements))
    blocks += calculation_blocks(used, glossary, used.numbering.steps)
    for run, numbering in used.numbering.other_paths.items():
        name = phrase(context.evaluation.runs[use.key].rows.label(run))
        blocks.append(Paragraph(context.say("runs_other_path", run=name), "lead"))
        home = context.runs[use.key][run]
        blocks += calculation_blocks(home, glossary.continued(home), numbering.steps)
    return blocks + (runs_blocks(context, use) if use.options.each else [])


def shadowed(context: Context, use: sheet.Use) -> list[str]:
    """The caller's names whose symbols have just meant something else, inside the used sheet."""
    same = {key for key, argument in use.arguments if key_of(argument) == key}
    inner = {own_look(d) for key, d in use.sheet.definitions.items() if key not in same}
    return [key for key, own in context.sheet.definitions.items() if own_look(own) in inner]


def _introduction(context: Context, use: sheet.Use) -> Inlines:
    used = context.used[use.key]
    name = phrase(*(replace(x, bold=True) if isinstance(x, Words) else x for x in used.use_name))
    title = title_of(use.sheet, context.language)
    sentences = [phrase(name, context.source_aside(use))]
    if title and context.description(use):
        sentences.append(context.say("use_by_method", title=title))
    sentences[-1] = joined(NO_BREAK_SPACE, [sentences[-1], joined(", ", _sources(used))])
    images = (part for part in flattened(used.sheet.parts) if isinstance(part, sheet.Image))
    for number in dict.fromkeys(filter(None, map(used.numbering.of, images))):
        sentences.append(context.say("use_figure", number=number))
    if marked := [context.name(key) for key in context.numerals.marked if key.owner == use.key]:
        numeral, names = context.numerals.of[use.key], joined(", ", marked)
        sentences.append(context.say("use_marked", numeral=numeral, names=names))
    if used.numbering.show == "result":
        sentences.append(context.say("use_results_only"))
    if every := context.evaluation.runs.get(use.key):
        count, run = str(every.rows.count), every.rows.label(every.governing)
        sentences.append(context.say("runs_opening", count=count, run=run))
    if context.style == "gost" and (table := used.numbering.inputs_table):
        sentences.append(context.say("inputs_lead", number=table))
    return joined(" ", map(stopped, sentences))


def _sources(used: Context) -> list[Reference]:
    """With those of the sheets that it uses in turn, if their steps do not print."""
    sheets = sheets_of(used.evaluation) if used.numbering.show == "result" else [used.sheet]
    entries = (entry for each in sheets for entry in each.front.sources.values())
    return [*map(used.cite, dict.fromkeys(entries))]


def _input_blocks(caller: Context, use: sheet.Use) -> list[Block]:
    """Every input of a used sheet, with where the caller has it from, or that it gave nothing."""
    used, passed = caller.used[use.key], dict(arguments_of(use, caller.evaluation.values))
    if every := caller.evaluation.runs.get(use.key):
        passed = dict(every.arguments[every.governing])
    notes = [
        _passed_whole(caller, used, key, key_of(passed[key]))
        for key, definition in use.sheet.definitions.items()
        if key in passed and not is_given(definition)
    ]
    origins: dict[sheet.Given, Inlines] = {}
    columns: dict[Inlines, list[Inlines]] = {}  # by their table, which is cited and not repeated
    givens = list(filter(is_settable, use.sheet.statements))
    vectors = used.numbering.vectors
    citable = () if vectors.issuperset(givens) else vectors  # the table of inputs is never empty
    for given in givens:
        argument, symbol = passed.get(given.key), used.name(given.key)
        if argument is None:
            example = Words(used.labels["origin_left"], bold=True)
            origins[given] = joined(" ", [example, used.source(given)])
            continue
        if given in citable and (table := table_holding(caller, key_of(ungrouped(argument)))):
            columns.setdefault(table, []).append(symbol)
            continue
        origins[given] = _origin(caller, use, given, argument)
        if any(mentions(argument)) and not _picked_from(argument):
            notes.append(
                caller.say("use_argument", name=symbol, expression=caller.inline(argument))
            )
    notes += (
        caller.say("use_columns", names=joined(", ", names), table=table)
        for table, names in columns.items()
    )
    if left := [used.name(given.key) for given in origins if given.key not in passed]:
        notes.insert(0, used.say("use_left_note", names=joined(", ", left)))
    blocks: list[Block] = []
    if number := used.numbering.inputs_table:
        rows = {s: (*quantity_cells(used, s), origin, ()) for s, origin in origins.items()}
        caption = used.say("use_inputs_caption", name=used.use_name)
        blocks.append(quantity_table(used, rows, number, caption))
    elif origins:
        lines = (
            with_aside(given_in_line(used, given, used.description(given)), origin)
            for given, origin in origins.items()
        )
        blocks.append(Paragraph(used.say("use_inputs", inputs=joined("; ", lines)), "lead"))
    blocks += [Paragraph(note, "note") for note in notes]
    return blocks + [note for given in givens for note in range_notes(used, given)]


def _picked_from(argument: Expr) -> Key:
    """The value, vector or column that an argument only names, or picks a row of."""
    argument = ungrouped(argument)
    return _picked_from(argument.target) if isinstance(argument, Index) else key_of(argument)


def _origin(caller: Context, use: sheet.Use, given: sheet.Given, argument: Expr) -> Inlines:
    """The caller's symbol, if it is another, and the table or the formula that gives its value."""
    key = _picked_from(argument)
    home, own = caller.origin(key)
    definition = home.sheet.definitions.get(definition_of(own))
    if definition is None:
        return phrase(caller.inline(argument)) if key else ()
    is_column = isinstance(own, Within)
    look = home.column_look(own) if isinstance(own, Within) else own_look(definition)
    symbol = phrase(InlineMath(look)) if is_column else caller.name(key)
    number = home.numbering.of(definition)
    is_whole = isinstance(definition, sheet.Formula) and is_bracketed(definition, home.evaluation)
    owner = caller.sheet.definitions.get(definition_of(key))
    if isinstance(owner, sheet.Use) and owner.options.each:  # its formulas are those of one run
        table = caller.numbering.table_of(owner)
        place = caller.say("table_numbered", number=table) if table else ()
    elif is_column or (number and home.evaluation.values.vector(own) and not is_whole):
        place = home.table_name(own)
    elif number:
        label = "table_numbered" if is_given(definition) and not is_whole else "origin_formula"
        place = caller.say(label, number=number)
    else:
        place = ()
    pick = ungrouped(argument)
    rows = [_row(caller, use, at) for at in pick.positions] if isinstance(pick, Index) else []
    return joined(", ", [symbol if look != own_look(given) or not place else (), place, *rows])


def _row(caller: Context, use: sheet.Use, position: Expr) -> Inlines:
    """Which row an argument picks; nothing where a table of `each` names another for every run."""
    if any(definition_of(key) in use.options.each for key in keys_in(position)):
        return ()
    key = key_of(position)
    name = position.text if isinstance(position, String) else key and caller.text(key)
    return phrase(name) if name else caller.say("row_name", row=caller.inline(position))


def _passed_whole(caller: Context, used: Context, key: str, given: Key) -> Inlines:
    """A table or a function that the caller gave in place of the method's own."""
    if used.evaluation.values.table(key):
        own = used.sheet.definitions[key]
        name = used.say("quoted", text=used.description(own) or own.name)
        return caller.say("use_table", name=name, table=used.table_name(key))
    number = caller.numbering.of(caller.sheet.definitions[definition_of(given)])
    function = joined(NO_BREAK_SPACE, [caller.name(given), number or ""])
    return caller.say("use_function", name=used.name(key), function=function)

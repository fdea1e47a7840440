"""The names of a difference as the two documents print them."""

from collections.abc import Sequence
from dataclasses import replace

from calcsheet.document.context import Context
from calcsheet.document.model import InlineMath, Inlines
from calcsheet.document.notation.expressions import MathPrinter
from calcsheet.document.notation.math import Math, unlinked
from calcsheet.document.notation.symbols import symbol_math
from calcsheet.document.phrases import joined, phrase
from calcsheet.document.plain import plain_text
from calcsheet.frozen import frozen
from calcsheet.sheet.model import DataTable, Use
from calcsheet.syntax.keys import Key, Within, definition_of
from calcsheet.syntax.names import member_key, name_key


@frozen
class Symbols:
    """Those of one sheet. Of its revisions, the first that defines a name gives the symbol."""

    revisions: Sequence[Context]

    def inside(self, path: str) -> "Symbols":
        """Those of the sheet that these uses lead to: wall.inner."""
        homes = self.revisions
        for key in map(name_key, filter(None, path.split("."))):
            homes = [home.used[key] for home in homes if key in home.used] or homes
        return Symbols(homes)

    def older_first(self) -> "Symbols":
        return Symbols(self.revisions[::-1])

    def look(self, key: Key) -> Math:
        for home in self.revisions:
            if definition_of(key) in home.sheet.definitions:
                return unlinked(home.symbol(key))
        return symbol_math(key)

    @property
    def notation(self) -> MathPrinter:
        return replace(self.revisions[0].notation, symbol=self.look)

    @property
    def aside(self) -> Inlines:
        """Which use this is; nothing for the document's own sheet."""
        return self.revisions[0].use_aside

    def owner_of(self, name: str) -> tuple["Symbols", str]:
        """The sheet that has wall.s_p, and the name there."""
        key, dot, rest = name.partition(".")
        if dot and any(name_key(key) in home.used for home in self.revisions):
            return self.inside(key).owner_of(rest)
        return self, name

    def named(self, name: str) -> Inlines:
        """A value by its symbol, a table or a use by its description, each with its use."""
        symbols, own = self.owner_of(name)
        return joined(", ", [symbols._own(own), symbols.aside])

    def meaning(self, name: str) -> Inlines:
        """In the document's language. A table or a use is already named by its description."""
        symbols, own = self.owner_of(name)
        for home in symbols.revisions:
            if definition := home.sheet.definitions.get(name_key(own)):
                words = plain_text(definition.description_in(home.language))
                return () if isinstance(definition, Use | DataTable) else phrase(words)
        return ()

    def _own(self, name: str) -> Inlines:
        owner, _, column = name.partition(".")
        key = name_key(owner)
        for home in self.revisions:
            match home.sheet.definitions.get(key):
                case None:
                    continue
                case Use() if key in home.used:
                    return home.say("quoted", text=home.used[key].use_name)
                case DataTable() as table if not column:
                    return home.say("table_named", name=home.description(table) or table.name)
                case DataTable() as table if member_key(column) not in table.named:
                    return joined(", ", [self._own(owner), column])
            return (InlineMath(self.look(Within(key, member_key(column)) if column else key)),)
        return phrase(name)

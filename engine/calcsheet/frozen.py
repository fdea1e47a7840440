"""The dataclass of the engine's own data, which never changes once it is made."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(cls: type[T]) -> type[T]:
    """As `dataclass(frozen=True, slots=True)`, but it is mypy that refuses an assignment.

    A guard at run time makes an object three times as slow to make, and a class twice as slow
    to import. What the public API hands out keeps that guard.
    """
    cls.__repr__ = _described  # type: ignore[method-assign]
    return dataclass(slots=True, unsafe_hash="__hash__" not in vars(cls), repr=False)(cls)


def _described(self: Any) -> str:
    shown = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
    return f"{type(self).__qualname__}({', '.join(shown)})"

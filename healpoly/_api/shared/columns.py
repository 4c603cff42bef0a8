"""Columns as the command line names them: COL, or COL:KIND to say what a column of the user's own is.

A column's name may hold a colon, so the text can be split only once the table is known.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, Union

from ..._core.errors import UsageError
from ..._core.hints import Hint
from ..._core.statistics.table import Stated
from ..._tables.cell_table import CellTable
from ..._tables.names import NoCoordinatesError, find_column


class ColumnTexts(tuple[str, ...]):
    """The values of the option --column. They stand where Python has ``columns`` and ``column``."""


Columns = Union[Stated, ColumnTexts]


class NamedColumn(NamedTuple):
    name: str  # as the table has it
    kind: str | None  # such as "sum"


def split_columns(texts: ColumnTexts, names: Sequence[str]) -> list[NamedColumn]:
    """Give each text's column among the table's ``names``, and the kind that follows it.

    A bare name that is not among them is kept, since it may be that of a column that the verb will add.
    """
    named = []
    for text in texts:
        name, colon, kind = text.rpartition(":")
        if colon and text not in names:
            named.append(NamedColumn(find_column(names, name), kind.strip().lower()))
            continue
        with suppress(NoCoordinatesError):
            text = find_column(names, text)
        named.append(NamedColumn(text, None))
    return named


def kinds_of(named: Sequence[NamedColumn]) -> dict[str, str]:
    """Give what the user says that the columns are."""
    return {column.name: column.kind for column in named if column.kind is not None}


def with_kinds(cells: CellTable, columns: Columns) -> CellTable:
    """Give the table with what the user says of its columns, for a verb that has no use for a bare name."""
    cells, _ = with_kinds_and_drawn(cells, columns, draws=False)
    return cells


def with_kinds_and_drawn(cells: CellTable, columns: Columns, draws: bool) -> tuple[CellTable, str | None]:
    """Give the table with what the user says of its columns, and the last bare name: the column to draw."""
    kinds, drawn = kinds_and_drawn(columns, cells.table.column_names, draws)
    return cells if kinds is None else cells.told(kinds), drawn


def kinds_and_drawn(columns: Columns, names: Sequence[str], draws: bool) -> tuple[Stated, str | None]:
    """Give the columns' kinds, and the last bare name, which only a run that ``draws`` takes."""
    if not isinstance(columns, ColumnTexts):
        return columns, None
    named = split_columns(columns, names)
    bare = [column.name for column in named if column.kind is None]
    if bare and not draws:
        name = find_column(names, bare[0])
        raise UsageError(f"{Hint.ARGUMENT('column')} {name} does not say what it is: add :sum or :mean")
    return kinds_of(named), bare[-1] if bare else None


def with_kinds_and_chosen(
    cells: CellTable, columns: Columns, chosen: str | None
) -> tuple[CellTable, str | None]:
    """Give the table with what the user says of its columns, and the one that a verb is to work on.

    That is the last of the texts, with a kind or without; in Python, it is ``chosen``.
    """
    if not isinstance(columns, ColumnTexts):
        return with_kinds(cells, columns), chosen
    named = split_columns(columns, cells.table.column_names)
    return cells.told(kinds_of(named)), named[-1].name if named else chosen

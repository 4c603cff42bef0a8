"""Tables that are to be joined need their shared categories under one name, and of one type."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import pyarrow as pa

from .._core.errors import HealpolyError
from .._core.statistics.meanings import with_meanings
from .._core.times.periods import column_of
from .._core.times.time_choice import ISO_DATE
from .arrow import is_text
from .cell_table import CellTable
from .values import has_own_order, is_number, is_time


def with_named_period(table: CellTable) -> CellTable:
    """Call the category of periods "year" or "month", as points do. Gridded data has its own name for it."""
    every, names = table.record.get("every"), table.table.column_names
    if not every or column_of(every) in names:
        return table
    times = [name for name in table.by if _holds_times(table.array(name))]
    if len(times) != 1:
        return table

    def renamed(given: Iterable[str]) -> list[str]:
        return [every if name == times[0] else name for name in given]

    described = table.described()
    meanings = {
        name: each._replace(repeated=(*renamed(each.repeated),)) for name, each in described.meanings.items()
    }
    record = with_meanings({**described.facts, "by": renamed(table.by)}, meanings)
    return table._replace(table=table.table.rename_columns(renamed(names)), record=record)


def _holds_times(array: pa.Array) -> bool:
    """A model's own calendar comes as ISO text."""
    return is_time(array.type) or (len(array) > 0 and bool(ISO_DATE.fullmatch(str(array[0].as_py()))))


def with_alike_categories(tables: Mapping[str, CellTable]) -> dict[str, CellTable]:
    """Give a shared category one type.

    A year is a time in pandas, a date in a file, and text or a number in CSV.
    """
    alike = dict(tables)
    for category in {category for table in tables.values() for category in table.by}:
        arrays = {name: table.array(category) for name, table in tables.items() if category in table.by}
        orders = {
            tuple(each.dictionary.to_pylist()) if has_own_order(each) else () for each in arrays.values()
        }
        if len(orders) > 1:
            arrays = {
                name: getattr(each, "dictionary_decode", lambda each=each: each)()
                for name, each in arrays.items()
            }
        if kinds := [each.type for each in arrays.values() if is_time(each.type)]:
            kind = next(filter(pa.types.is_timestamp, kinds), kinds[0])
            arrays = {name: _as_times(each, kind, f"{category!r} of {name}") for name, each in arrays.items()}
        for name, array in arrays.items():
            table = alike[name].table
            alike[name] = alike[name]._replace(
                table=table.set_column(table.column_names.index(category), category, array)
            )
    return alike


def _as_times(array: pa.Array, kind: pa.DataType, what: str) -> pa.Array:
    try:
        if is_number(array.type):  # years
            array = pa.array([year and f"{year:04.0f}-01-01" for year in array.to_pylist()], pa.string())
        if is_text(array.type) and pa.types.is_date(kind):  # Arrow takes no text with a clock for a date
            array = array.cast(pa.timestamp("us"))
        return array.cast(kind)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise HealpolyError(
            f"{what} holds no times like those of the other tables: give it one type"
        ) from None

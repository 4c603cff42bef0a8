"""Prepare a table of cells for a rollup that merges its periods into longer ones, or into a cycle."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError
from .._core.hints import Hint
from .._core.report import Report
from .._core.statistics.definitions import Kind
from .._core.statistics.meanings import Meaning, with_meanings
from .._core.times.periods import ALL, CYCLES, can_merge, column_of, every_of
from .._core.values.findings import Findings
from .._core.values.kinds import Holds, holding
from .arrow import decoded, from_numpy, is_text, to_numpy
from .cell_table import CellTable
from .periods import is_written_time, period_array
from .text_arrays import first_present
from .time_text import TextTimes
from .values import to_column

SHORTER = "__healpoly shorter periods"  # the category that the rollup is to merge away


class _Periods(NamedTuple):
    column: str
    every: str | None  # None for times that were not cut to periods


def with_longer_periods(cells: CellTable, every: str, report: Report) -> CellTable:
    """Give the table with a category of the longer periods, and its own under the name ``SHORTER``."""
    own = _periods_in(cells)
    if own.every and not can_merge(own.every, every):
        raise HealpolyError(
            f"the cells are split by {own.every}, which does not lie within one {every}: "
            f"bin the data again, with that as {Hint.ARGUMENT('every')}"
        )
    if own.every == every:
        return cells
    names = [SHORTER] if every == ALL else [column_of(every), SHORTER]
    if names[0] != own.column and names[0] in cells.table.column_names:
        raise HealpolyError(f"the periods will be named {names[0]!r}: rename the table's column")

    place = cells.table.column_names.index(own.column)
    shorter = cells.array(own.column)
    table = cells.table.set_column(place, SHORTER, shorter)
    longer = pa.nulls(len(table)) if every == ALL else _longer(shorter, own.column, every, report)
    if every != ALL:
        table = table.add_column(place, names[0], longer)

    def renamed(categories: tuple[str, ...] | list[str]) -> list[str]:
        return [new for name in categories for new in (names if name == own.column else [name])]

    described = cells.described()
    meanings = {
        name: meaning._replace(repeated=tuple(renamed(meaning.repeated)))
        for name, meaning in described.meanings.items()
    }
    facts = {key: value for key, value in described.facts.items() if key != "every"}
    facts.update({"by": renamed(cells.by)} if every == ALL else {"by": renamed(cells.by), "every": every})
    table = _with_steps_averaged(table, meanings, own, longer)
    return cells._replace(table=table, record=with_meanings(facts, meanings))


def _periods_in(cells: CellTable) -> _Periods:
    """Go by the record; or by the categories' names and types, where that is lost."""
    recorded = cells.record.get("every")
    if recorded and column_of(recorded) in cells.by:
        return _Periods(column_of(recorded), recorded)
    found = [name for name in cells.by if _holds_times(cells.array(name)) or every_of(name) in CYCLES]
    if len(found) == 1:
        return _Periods(found[0], recorded or every_of(found[0]))
    if found:
        raise HealpolyError(f"several categories hold times, {', '.join(map(repr, found))}: keep one of them")
    lacks = "has a column for each period, and no row" if recorded else "has no category of times"
    raise HealpolyError(f"the table {lacks}: bin the data again, with {Hint.ARGUMENT('every')}")


def _holds_times(array: pa.Array) -> bool:
    array = decoded(array)
    if is_text(array.type):
        return holding(first_present(array).to_pylist()) is Holds.TIMES
    return pa.types.is_timestamp(array.type) or pa.types.is_date(array.type)


def _longer(shorter: pa.Array, name: str, every: str, report: Report) -> pa.Array:
    if is_written_time(shorter.type):
        times, bad, cause = TextTimes(name, None, Findings()).moments(shorter, every)
        if bad is not None and bad.any():
            raise HealpolyError(f"{shorter[bad.argmax()].as_py()!r:.60} in column {name!r} {cause}")
        shorter = times
    if getattr(shorter.type, "tz", None) == "UTC":
        report.fact(f"The times are in UTC, and so each {every.replace('-', ' ')} is that of UTC")
    return period_array(shorter, every, name)


def _with_steps_averaged(
    table: pa.Table, meanings: dict[str, Meaning], own: _Periods, longer: pa.Array
) -> pa.Table:
    """The steps of gridded data are averaged, as binning does: twelve months cover a cell only once."""
    if any(meaning.statistic == "features" for meaning in meanings.values()):
        return table
    of_steps = [
        name for name, each in meanings.items() if each.is_by_overlap and SHORTER not in each.repeated
    ]
    if of_steps and own.every:
        raise HealpolyError(
            f"{of_steps[-1]} is a mean of the steps of each {own.every}, whose number is not kept: "
            f"bin the data again, with the longer period as {Hint.ARGUMENT('every')}"
        )
    if not of_steps:
        return table
    periods = to_column(longer, own.column).labelled().codes + 1
    steps = to_column(table[SHORTER].combine_chunks(), own.column).labelled().codes
    distinct_steps = np.unique([periods, steps], axis=1)
    step_counts = np.bincount(distinct_steps[0])[periods]
    for name in (name for name in of_steps if meanings[name].kind in (Kind.TOTAL, Kind.DENSITY)):
        averaged = to_numpy(table[name].combine_chunks()) / step_counts
        table = table.set_column(table.column_names.index(name), name, from_numpy(averaged))
    return table

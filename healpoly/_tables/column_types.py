"""What the binned columns were, so that each statistic comes back with their meaning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError, warn
from .._core.statistics import binning
from .._core.statistics.binning import Summary
from .._core.statistics.columns import Column, Labels, class_name, stored
from .._core.statistics.definitions import NEED_NUMBERS
from .._core.statistics.plan import WEIGHTS, Plan
from .._core.statistics.wide import widened
from .._core.times.periods import period_texts
from .._core.values.findings import Findings
from .arrow import is_text
from .kinds import with_record
from .periods import period_type
from .values import (
    FLOAT_DIGITS,
    from_column,
    from_ranks,
    has_own_order,
    is_number,
    is_time,
    is_wide,
    labels_of,
    to_column,
)


class ColumnTypes:
    """Follows the columns of one plan through all batches."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.kinds: dict[str, pa.DataType] = {}
        self.orders: dict[str, pa.Array] = {}  # the categories of ordered columns

    def columns(self, arrays: Mapping[str, pa.Array]) -> dict[str, Column]:
        """Note each array's type, and convert it."""
        plan, columns = self._plan, {}
        for name, array in arrays.items():
            if name == WEIGHTS:
                if not is_number(kind := getattr(array.type, "value_type", array.type)):
                    raise HealpolyError(f"the weights, column {plan.weights!r}, are {kind}: give numbers")
                columns[name] = to_column(array, plan.weights, ["sum"])
            else:
                self.note(name, array)
                columns[name] = to_column(array, name, () if name in plan.by else plan.agg[name])
        return columns

    def note(self, name: str, array: pa.Array) -> None:
        if has_own_order(array):
            self._note_order(name, array.dictionary)
        self._note_kind(name, array.type.value_type if pa.types.is_dictionary(array.type) else array.type)

    def absorb(self, other: ColumnTypes) -> None:
        for name, categories in other.orders.items():
            self._note_order(name, categories)
        for name, kind in other.kinds.items():
            self._note_kind(name, kind)

    def table(self, summary: Summary, findings: Findings) -> pa.Table:
        """Give the result, with its record."""
        plan = self._plan
        if self.orders:
            summary = binning.relabelled_by_column(plan, summary, self._ranked)
        result = binning.binned_columns(plan, summary, self._spelled, findings)
        for name, statistics in plan.agg.items():
            if "sum" in statistics:
                self._check_sum(name, stored(result.columns[f"{name}_sum"]))
        if plan.every and plan.period:
            self._check_hours(result.columns[plan.period])
        if plan.wide:
            result = widened(result, self._spelled)
        sources = {name: name for name in result.by if name not in findings.texts}
        for name, meaning in result.meanings.items():
            source = next((each for each in plan.agg if str(each) == meaning.source), "")
            is_a_time = meaning.statistic in NEED_NUMBERS and is_time(self.kinds.get(source, pa.null()))
            is_as_written = meaning.statistic == "mode" and source in findings.texts
            if (meaning.holds_own_values and not is_as_written) or is_a_time:
                sources[name] = source
        arrays = [self._array(column, sources.get(name)) for name, column in result.columns.items()]
        return with_record(pa.Table.from_arrays(arrays, list(map(str, result.columns))), result.record)

    def _spelled(self, name: str, labels: np.ndarray) -> list[str]:
        """Give a category's labels, for the names of columns."""
        if self._plan.every and name == self._plan.period:
            return period_texts(labels, self._plan.every)
        values = self._array(Labels(np.arange(len(labels)), labels), name).to_pylist()
        return list(map(class_name, values))

    def _note_kind(self, name: str, kind: pa.DataType) -> None:
        if pa.types.is_null(kind):
            return
        _refuse_meaningless(name, kind, self._plan.agg.get(name, ()), ordered=name in self.orders)
        known = self.kinds.setdefault(name, kind)
        if known == kind:
            return
        if pa.types.is_decimal(known) and pa.types.is_decimal(kind):  # pandas infers them from the values
            kind = pa.decimal256(76, max(known.scale, kind.scale))
        elif not all(is_number(each) or is_text(each) for each in (known, kind)):
            raise HealpolyError(
                f"column {name!r} is {known} in one batch and {kind} in another: give it one type"
            )
        self.kinds[name] = kind

    def _note_order(self, name: str, categories: pa.Array) -> None:
        fewer, more = sorted([categories, self.orders.get(name, categories)], key=len)
        remaining = iter(labels_of(more))
        if not all(label in remaining for label in labels_of(fewer)):
            raise HealpolyError(
                f"the ordered categories of column {name!r} differ between batches: give all one list of them"
            )
        self.orders[name] = more

    def _ranked(self, name: str, column: Labels) -> Labels:
        if name not in self.orders:
            return column
        rank = {label: place for place, label in enumerate(labels_of(self.orders[name]))}
        if not all(label in rank for label in column.labels):
            raise HealpolyError(f"column {name!r} is ordered in some batches only: give it one type")
        return Labels.of(column.codes, np.array([rank[label] for label in column.labels], np.int64))

    def _array(self, column: Column, source: str | None) -> pa.Array:
        if source is None:
            return from_column(column)
        if self._plan.every and source == self._plan.period:  # which has its type without rows too
            return from_column(column, self.kinds.get(source, period_type(self._plan.every)))
        if source not in self.orders:
            return from_column(column, self.kinds.get(source))
        return from_ranks(column, self.orders[source])

    def _check_hours(self, periods: Column) -> None:
        """Dates that were stored as times look like midnights."""
        is_at_midnight = self._plan.every == "hour-of-day" and periods.labelled().labels.tolist() == [0]
        if is_at_midnight and len(stored(periods)) > 1:
            warn("all times are in the first hour of their day: check that the column has times of day")

    def _check_sum(self, name: str, sums: np.ndarray) -> None:
        kind = self.kinds.get(name, pa.null())
        if sums.dtype.kind != "f":
            return
        largest = np.abs(sums).max(initial=0)
        if is_time(kind) and largest >= 2**63:
            raise HealpolyError(f"a sum of column {name!r} is too long for {kind}: cast it to a coarser unit")
        exact = pa.types.is_integer(kind) or is_wide(kind)
        if exact and largest >= 10.0 ** (FLOAT_DIGITS - getattr(kind, "scale", 0)):
            message = f"the sums of column {name!r} are floats, good to about {FLOAT_DIGITS} digits"
            warn(message)


def _refuse_meaningless(name: str, kind: pa.DataType, statistics: Sequence[str], ordered: bool) -> None:
    if ordered or isinstance(kind, pa.BaseExtensionType):
        refused, what = NEED_NUMBERS, "ordered categories" if ordered else f"values of type {kind}"
    elif pa.types.is_interval(kind):
        refused, what = NEED_NUMBERS | {"min", "max"}, "spans of months and days"
    elif is_time(kind) and not pa.types.is_duration(kind):
        refused, what = frozenset({"sum", "std"}), "times"
    else:
        return
    if asked := refused.intersection(statistics):
        raise HealpolyError(
            f"column {name!r} holds {what}, which have no {min(asked)}: convert it to numbers"
        )

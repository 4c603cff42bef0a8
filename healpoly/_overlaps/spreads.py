"""Statistics of values that are *spread* evenly over an area or a length, in a form that merges without loss.

A piece of a source in a cell is a partial result like any other, so one merge serves for pieces, windows,
workers and coarser levels.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple, cast

import numpy as np

from .._engine.grouping import Groups, distinct, starts_of_runs
from .._errors import HealpolyError
from .._statistics.columns import Column, Labels, Numbers, join_labels

SPREAD_STATISTICS = ("sum", "mean", "std", "min", "max", "mode", "shares")
OF_CLASSES = frozenset({"mode", "shares"})
AVERAGES = frozenset({"sum", "mean", "std"})

_MOST_CLASSES = 1000
_EXTREMES = {"min": np.fmin, "max": np.fmax}


class Classes(NamedTuple):
    """How much each row has of each class."""

    row: np.ndarray
    value: Labels
    extent: np.ndarray


class Spread(NamedTuple):
    """One column. ``moments`` may have "sum", "weighted" (value × extent), "squares", "min" and "max"."""

    extent: np.ndarray  # that has data
    moments: dict[str, np.ndarray]
    classes: Classes | None = None


def spread_of(
    name: str,
    wanted: Collection[str],
    column: Column,
    source: np.ndarray,
    extent: np.ndarray,
    share: np.ndarray,
) -> Spread:
    """Pieces of the column's rows: each has a ``source``, an ``extent`` and a ``share`` of the source."""
    classes, moments = None, {}
    present = column.present()
    if present is not None and not present.all():
        extent = extent * present[source]
    if OF_CLASSES.intersection(wanted):
        classes = Classes(np.arange(len(source)), column.labelled().take(source), extent)
    if of_numbers := set(wanted) - OF_CLASSES:
        numbers = column.numbers() if isinstance(column, Labels) else column
        if numbers is None:
            raise HealpolyError(
                f"column {name!r} is not numeric, so it has no {min(of_numbers)}: take mode or shares"
            )
        filled = numbers.values[source].astype(np.float64)
        if present is not None:
            filled[~present[source]] = 0
        if "sum" in wanted:
            moments["sum"] = filled * share
        if {"mean", "std"}.intersection(wanted):
            moments["weighted"] = filled * extent
        if "std" in wanted:
            moments["squares"] = np.zeros(len(source))
        for extreme in of_numbers.intersection(_EXTREMES):
            moments[extreme] = np.where(extent > 0, filled, np.nan)
    return Spread(extent, moments, classes)


def grouped_spread(parts: Sequence[Spread], groups: Groups, total: np.ndarray | None = None) -> Spread:
    """``groups`` groups the parts' rows, laid end to end. ``total`` is each group's extent, if known."""
    extent = _joined([part.extent for part in parts])
    rows = {field: _joined([part.moments[field] for part in parts]) for field in parts[0].moments}
    total, moments = groups.total(extent) if total is None else total, {}
    for field, values in rows.items():
        moments[field] = (
            groups.reduce(_EXTREMES[field], values, np.nan) if field in _EXTREMES else groups.total(values)
        )
    if "squares" in rows:  # about the mean of the whole group
        shift = _ratio(rows["weighted"], extent) - _ratio(moments["weighted"], total)[groups.of_each_row()]
        moments["squares"] += groups.total(extent * shift**2)
    offsets = np.cumsum([0] + [len(part.extent) for part in parts])
    tallies = [(part.classes, offset) for part, offset in zip(parts, offsets) if part.classes is not None]
    if not tallies:
        return Spread(total, moments)
    row = groups.of_each_row()[_joined([each.row + offset for each, offset in tallies])]
    value, amount = (
        join_labels([each.value for each, _ in tallies]),
        _joined([each.extent for each, _ in tallies]),
    )
    present = (value.codes >= 0) & (amount > 0)
    pairs = Groups([row[present], value.codes[present]], [len(total), max(len(value.labels), 1)])
    return Spread(
        total,
        moments,
        Classes(pairs.keys[0], Labels(pairs.keys[1], value.labels), pairs.total(amount[present])),
    )


def spread_rows(spread: Spread, keep: np.ndarray) -> Spread:
    """``keep`` is a mask that drops only rows without data."""
    classes = spread.classes and spread.classes._replace(row=(np.cumsum(keep) - 1)[spread.classes.row])
    return Spread(
        spread.extent[keep], {field: values[keep] for field, values in spread.moments.items()}, classes
    )


def spread_columns(name: str, statistic: str, spread: Spread, every_class: bool = False) -> dict[str, Column]:
    """Of a grouped spread. Shares are of the classes that have some extent, or of ``every_class``."""
    absent, moments = spread.extent == 0, spread.moments
    if statistic in OF_CLASSES:
        classes = cast(Classes, spread.classes)
        if statistic == "shares":
            return _shares(name, classes, spread.extent, every_class)
        # Of classes with the same area but for rounding, the smallest.
        order = np.lexsort((-np.round(classes.extent / spread.extent[classes.row], 9), classes.row))
        first = order[starts_of_runs(classes.row)]
        codes = np.full(len(absent), -1, np.int64)
        codes[classes.row[first]] = classes.value.codes[first]
        return {f"{name}_mode": Labels(codes, classes.value.labels)}
    if statistic == "mean":
        values = _ratio(moments["weighted"], spread.extent)
    elif statistic == "std":
        values = np.sqrt(_ratio(moments["squares"], spread.extent))
    else:
        values = moments[statistic]
    if statistic == "sum":
        absent &= values == 0  # a feature without extent keeps its value
    return {f"{name}_{statistic}": Numbers(np.where(absent, np.nan, values))}


def class_name(label: object) -> str:
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _shares(name: str, classes: Classes, extent: np.ndarray, every_class: bool) -> dict[str, Column]:
    used = np.arange(len(classes.value.labels)) if every_class else distinct(classes.value.codes)
    if len(used) > _MOST_CLASSES:
        raise HealpolyError(
            f"{name!r} has {len(used):,} distinct values, and shares are for up to {_MOST_CLASSES:,} "
            "classes: take mean for measurements, or mode"
        )
    table = np.zeros((len(used), len(extent)))
    table[np.searchsorted(used, classes.value.codes), classes.row] = classes.extent / extent[classes.row]
    table[:, extent == 0] = np.nan
    labels = classes.value.labels[used].tolist()
    return {f"{name}_share_{class_name(label)}": Numbers(row) for label, row in zip(labels, table)}


def _ratio(amount: np.ndarray, extent: np.ndarray) -> np.ndarray:
    return np.divide(amount, extent, out=np.zeros(len(extent)), where=extent > 0)


def _joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def as_floats(numbers: Numbers) -> np.ndarray:
    """With NaN for the missing."""
    values = numbers.values.astype(np.float64)
    return values if numbers.missing is None else np.where(numbers.missing, np.nan, values)

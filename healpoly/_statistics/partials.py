"""One column's statistics per group, in a form that merges without loss.

*Moments* are a few numbers a group. The variance is kept as the squares about the group's own mean,
with the residual that rounding leaves in that mean, so an offset of 1e9 costs no digits.

A *tally* counts each distinct value in each group. The median, mode and nunique need one, and so do the
minimum and maximum of text. It merges exactly too, but its size follows the distinct values.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from .._engine.grouping import Groups, starts_of_runs
from .._errors import HealpolyError
from .columns import Column, Labels, Numbers, join_labels
from .iso_times import ranks_in_time

STATISTICS = ("count", "sum", "mean", "min", "max", "std", "median", "nunique", "mode")
NEED_TALLY = frozenset({"median", "nunique", "mode"})
NEED_NUMBERS = frozenset({"sum", "mean", "std", "median"})

_EXTREMES = {"min": np.minimum, "max": np.maximum}


class Tally(NamedTuple):
    """Ascending by group, and then by value."""

    group: np.ndarray
    value: Labels
    sizes: np.ndarray


class Partial(NamedTuple):
    """``moments`` always has "count"; and as needed "sum", "total", "squares", "residual", "min", "max"."""

    moments: dict[str, np.ndarray]
    tally: Tally | None


def summarise(name: str, wanted: Sequence[str], column: Column, groups: Groups) -> Partial:
    tally = None
    if NEED_TALLY.intersection(wanted) or (
        isinstance(column, Labels) and set(_EXTREMES).intersection(wanted)
    ):
        tally = _tallied(groups.of_each_row(), column.labelled(), None, len(groups.sizes))
    if isinstance(column, Labels):
        wanted = sorted(NEED_NUMBERS.intersection(wanted))  # the tally has the extremes
        if not wanted:
            return Partial({"count": groups.total(column.codes >= 0)}, tally)
        if (numbers := column.numbers()) is None:
            raise HealpolyError(
                f"column {name!r} is not numeric, so it has no {wanted[0]}: "
                "take count, min, max, nunique or mode"
            )
        column = numbers

    values, present = column.values, column.present()
    count = groups.sizes if present is None else groups.total(present)
    filled = values if present is None else np.where(present, values, 0)
    moments = {"count": count}
    with np.errstate(all="ignore"):
        if "sum" in wanted and values.dtype.kind != "f":
            moments["sum"] = groups.total(filled)
        if {"sum", "mean", "std"}.intersection(wanted):
            moments["total"] = groups.total(filled.astype(np.float64, copy=False))
        if "std" in wanted:
            deviation = filled - (moments["total"] / count)[groups.of_each_row()]
            deviation = deviation if present is None else np.where(present, deviation, 0.0)
            moments["residual"], moments["squares"] = groups.total(deviation), groups.total(deviation**2)
    for extreme in set(_EXTREMES).intersection(wanted):
        moments[extreme] = _extreme(extreme, values, present, groups)
    return Partial(moments, tally)


def merge(name: str, parts: Sequence[Partial], groups: Groups) -> Partial:
    """``groups`` groups the parts' rows, laid end to end."""
    used = [part for part in parts if part.moments["count"].any()] or parts[:1]
    fields = set.intersection(*(set(part.moments) for part in used))
    if any(set(part.moments) - fields - {"sum"} for part in used):
        raise HealpolyError(
            f"column {name!r} holds text in one batch and numbers in another: give it one type"
        )

    def joined(field: str) -> np.ndarray:
        kind = np.result_type(*(part.moments[field] for part in used))
        return np.concatenate(
            [
                part.moments[field].astype(kind, copy=False)
                if any(part is each for each in used)
                else np.zeros(len(part.moments["count"]), kind)
                for part in parts
            ]
        )

    rows = {field: joined(field) for field in fields}
    moments = {field: groups.total(rows[field]) for field in fields & {"count", "sum", "total"}}
    present = rows["count"] > 0 if fields - {"count", "sum", "total"} else None
    for extreme in fields.intersection(_EXTREMES):
        moments[extreme] = _extreme(extreme, rows[extreme], present, groups)
    if "squares" in fields:
        with np.errstate(all="ignore"):
            shift = (
                rows["total"] / rows["count"] - (moments["total"] / moments["count"])[groups.of_each_row()]
            )
            shift = np.where(rows["count"] > 0, shift, 0.0)
            residual = rows["residual"] + rows["count"] * shift
            moments["residual"] = groups.total(residual)
            moments["squares"] = groups.total(rows["squares"] + shift * (rows["residual"] + residual))

    offsets = np.cumsum([0] + [len(part.moments["count"]) for part in parts])
    tallies = [(part.tally, offset) for part, offset in zip(parts, offsets) if part.tally is not None]
    if not tallies:
        return Partial(moments, None)
    group = groups.of_each_row()[np.concatenate([tally.group + offset for tally, offset in tallies])]
    value = join_labels([tally.value for tally, _ in tallies])
    count = np.concatenate([tally.sizes for tally, _ in tallies])
    return Partial(moments, _tallied(group, value, count, len(groups.sizes)))


def rows_of(partial: Partial, start: int, stop: int) -> Partial:
    moments, tally = {field: values[start:stop] for field, values in partial.moments.items()}, partial.tally
    if tally is None:
        return Partial(moments, None)
    rows = slice(*np.searchsorted(tally.group, [start, stop]))
    used, codes = np.unique(tally.value.codes[rows], return_inverse=True)
    return Partial(
        moments, Tally(tally.group[rows] - start, Labels(codes, tally.value.labels[used]), tally.sizes[rows])
    )


def finish(statistic: str, partial: Partial) -> Column:
    """Missing values are skipped, as in pandas: a sum of none is 0, and a mean of none is missing."""
    moments, count = partial.moments, partial.moments["count"]
    if statistic == "count":
        return Numbers(count)
    if statistic in _EXTREMES and statistic in moments:
        return _missing_where(count == 0, moments[statistic])
    if statistic == "sum":
        exact = "sum" in moments and np.abs(moments["total"]).max(initial=0) < 9.2e18
        return Numbers(moments["sum" if exact else "total"])
    with np.errstate(all="ignore"):
        if statistic == "mean":
            return Numbers(moments["total"] / count)
        if statistic == "std":
            squares = np.maximum(moments["squares"] - moments["residual"] ** 2 / count, 0)
            return _missing_where(count < 2, np.sqrt(squares / (count - 1)))
    return _from_tally(statistic, cast(Tally, partial.tally), count)


def _from_tally(statistic: str, tally: Tally, count: np.ndarray) -> Column:
    distinct = np.bincount(tally.group, minlength=len(count))
    if statistic == "nunique":
        return Numbers(distinct)
    held, labels = distinct > 0, tally.value.labels
    first = np.flatnonzero(starts_of_runs(tally.group))
    if statistic == "median":
        passed = np.cumsum(tally.sizes)
        before = (passed - tally.sizes)[first]
        low, high = (
            np.searchsorted(passed, before + rank, "right")
            for rank in ((count[held] - 1) // 2, count[held] // 2)
        )
        median = np.full(len(count), np.nan)
        with np.errstate(invalid="ignore"):
            median[held] = sum(labels[tally.value.codes[rows]].astype(np.float64) / 2 for rows in (low, high))
        return Numbers(median)
    if statistic == "mode":  # the smallest of equally common values
        rows = np.lexsort((-tally.sizes, tally.group))[first]
    else:
        rows = first if statistic == "min" else first + distinct[held] - 1
        if (ranks := ranks_in_time(labels)) is not None:
            rows = np.lexsort((ranks[tally.value.codes], tally.group))[rows]
    codes = np.full(len(count), -1, np.int64)
    codes[held] = tally.value.codes[rows]
    return Labels(codes, labels)


def _tallied(group: np.ndarray, value: Labels, count: np.ndarray | None, group_count: int) -> Tally:
    present = value.codes >= 0
    pairs = Groups([group[present], value.codes[present]], [group_count, max(len(value.labels), 1)])
    counts = pairs.sizes if count is None else pairs.total(count[present])
    return Tally(pairs.keys[0], Labels(pairs.keys[1], value.labels), counts)


def _extreme(which: str, values: np.ndarray, present: np.ndarray | None, groups: Groups) -> np.ndarray:
    limits = (-np.inf, np.inf) if values.dtype.kind == "f" else (-(2**63), 2**63 - 1)
    worst = max(limits) if which == "min" else min(limits)
    return groups.reduce(
        _EXTREMES[which], values if present is None else np.where(present, values, worst), worst
    )


def _missing_where(missing: np.ndarray, values: np.ndarray) -> Numbers:
    if values.dtype.kind == "f":
        return Numbers(np.where(missing, np.nan, values))
    return Numbers(values, missing if missing.any() else None)

"""One column's statistics per group, in a form that merges without loss.

*Moments* are a few numbers a group. The variance is kept as the squares about the group's own mean,
with the residual that rounding leaves in that mean, so an offset of 1e9 costs no digits.

The median, quantiles, mode and nunique need a *tally*, and so do the minimum and maximum of text.

A row with a weight counts as that many rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from .._engine.grouping import Groups
from .._errors import HealpolyError
from . import tallies
from .columns import Column, Labels, Numbers, take_or_missing
from .tallies import QUANTILES
from .tallies import Tally as Tally

STATISTICS = ("count", "sum", "mean", "min", "max", "std", "median", "nunique", "mode")
ALL_STATISTICS = frozenset({*STATISTICS, *QUANTILES})
NEED_TALLY = frozenset({"median", "nunique", "mode", *QUANTILES})
NEED_NUMBERS = frozenset({"sum", "mean", "std", "median", *QUANTILES})

_EXTREMES = {"min": np.minimum, "max": np.maximum}


class Partial(NamedTuple):
    """``moments`` always has "count"; and as needed "sum", "total", "squares", "residual", "min", "max"."""

    moments: dict[str, np.ndarray]
    tally: Tally | None


def summarise(
    name: str, wanted: Sequence[str], column: Column, groups: Groups, weights: np.ndarray | None = None
) -> Partial:
    def weighted(values: np.ndarray) -> np.ndarray:
        return values if weights is None else values * weights

    if weights is not None and not weights.all():
        column = take_or_missing(column, np.where(weights > 0, np.arange(len(weights)), -1))
    tally = None
    if NEED_TALLY.intersection(wanted) or (
        isinstance(column, Labels) and set(_EXTREMES).intersection(wanted)
    ):
        tally = tallies.tallied_in(groups, column, weights)
    if isinstance(column, Labels):
        wanted = sorted(NEED_NUMBERS.intersection(wanted))  # the tally has the extremes
        if not wanted:
            is_whole = weights is None and column.present() is None
            return Partial(
                {"count": groups.sizes if is_whole else groups.total(weighted(column.codes >= 0))}, tally
            )
        if (numbers := column.numbers()) is None:
            raise HealpolyError(
                f"column {name!r} is not numeric, so it has no {wanted[0]}: "
                "take count, min, max, nunique or mode"
            )
        column = numbers

    values, present = column.values, column.present()
    if present is None:
        count = groups.sizes if weights is None else groups.total(weights)
    else:
        count = groups.total(weighted(present))
    filled = values if present is None else np.where(present, values, 0)
    moments = {"count": count}
    with np.errstate(all="ignore"):
        if "sum" in wanted and weighted(filled).dtype.kind != "f":
            moments["sum"] = groups.total(weighted(filled))
        if {"sum", "mean", "std"}.intersection(wanted):
            moments["total"] = groups.total(weighted(filled.astype(np.float64, copy=False)))
        if "std" in wanted:
            deviation = filled - (moments["total"] / count)[groups.of_each_row()]
            deviation = deviation if present is None else np.where(present, deviation, 0.0)
            moments["residual"] = groups.total(weighted(deviation))
            moments["squares"] = groups.total(weighted(deviation**2))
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
    held = [(part.tally, offset) for part, offset in zip(parts, offsets) if part.tally is not None]
    if not held:
        return Partial(moments, None)
    group = groups.of_each_row()[np.concatenate([tally.group + offset for tally, offset in held])]
    return Partial(moments, tallies.merged([tally for tally, _ in held], group, len(groups.sizes)))


def rows_of(partial: Partial, start: int, stop: int) -> Partial:
    moments = {field: values[start:stop] for field, values in partial.moments.items()}
    return Partial(moments, None if partial.tally is None else tallies.rows_of(partial.tally, start, stop))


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
            return _missing_where(count <= 1, np.sqrt(squares / (count - 1)))
    return tallies.finish(statistic, cast(Tally, partial.tally), count)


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

"""One column's statistics per group, in a form that merges without loss.

*Moments* are a few numbers a group. The variance is kept as the squares about the group's own mean,
with the residual that rounding leaves in that mean, so an offset of 1e9 costs no digits.

The median, quantiles, mode and nunique need a *tally*, and so do the minimum and maximum of text.

A row with a weight counts as that many rows. Values that are *spread* over polygons, lines or pixels have the
same form, with their area or length as the count. So one merge serves batches, windows, workers and levels.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from ..engine.grouping import Groups
from ..errors import HealpolyError
from ..hints import Hint
from . import tallies
from .columns import Column, Labels, Numbers, take_or_missing
from .tallies import Tally as Tally

_EXTREMES = {"min": np.minimum, "max": np.maximum}


class Partial(NamedTuple):
    """``moments`` always has "count"; and as needed "sum", "total", "squares", "residual", "min", "max"."""

    moments: dict[str, np.ndarray]
    tally: Tally | None
    is_by_overlap: bool = (
        False  # then "sum" has the shares of the sources' values, and "total" value × extent
    )

    @property
    def tallied(self) -> Tally:
        return cast(Tally, self.tally)


def summarise(
    name: str, needs: Mapping[str, str], column: Column, groups: Groups, weights: np.ndarray | None = None
) -> Partial:
    """``needs`` is from ``definitions.needs_of``."""

    def weighted(values: np.ndarray) -> np.ndarray:
        return values if weights is None else values * weights

    if weights is not None and not weights.all():
        column = take_or_missing(column, np.where(weights > 0, np.arange(len(weights)), -1))
    tally = None
    extremes = _EXTREMES.keys() & needs.keys()
    if "tally" in needs or (isinstance(column, Labels) and extremes):
        tally = tallies.tallied_in(groups, column, weights)
    if isinstance(column, Labels):
        extremes = set()  # the tally has them
        if "numbers" not in needs:
            is_whole = weights is None and column.present() is None
            return Partial(
                {"count": groups.sizes if is_whole else groups.total(weighted(column.codes >= 0))}, tally
            )
        if (numbers := column.numbers()) is None:
            raise HealpolyError(
                f"{Hint.COLUMN} {name!r} is not numeric, so it has no {needs['numbers']}: "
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
        if "sum" in needs and weighted(filled).dtype.kind != "f":
            moments["sum"] = groups.total(weighted(filled))
        if "sum" in needs or "total" in needs:
            moments["total"] = groups.total(weighted(filled.astype(np.float64, copy=False)))
        if "squares" in needs:
            apart = filled - (moments["total"] / count)[groups.of_each_row()]
            apart = apart if present is None else np.where(present, apart, 0.0)
            moments["residual"] = groups.total(weighted(apart))
            moments["squares"] = groups.total(weighted(apart**2))
    for which in extremes:
        moments[which] = _extreme(which, values, present, groups)
    return Partial(moments, tally)


def merge(name: str, parts: Sequence[Partial], groups: Groups, count: np.ndarray | None = None) -> Partial:
    """``groups`` groups the parts' rows, laid end to end. ``count`` is each group's, if that is known."""
    is_by_overlap = parts[0].is_by_overlap
    used = [part for part in parts if is_by_overlap or part.moments["count"].any()] or parts[:1]
    fields = set.intersection(*(set(part.moments) for part in used))
    if any(set(part.moments) - fields - {"sum"} for part in used):
        raise HealpolyError(
            f"{Hint.COLUMN} {name!r} holds text in one batch and numbers in another: give it one type"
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

    rows = parts[0].moments if len(parts) == 1 else {field: joined(field) for field in fields}
    moments = {field: groups.total(rows[field]) for field in fields & {"sum", "total"}}
    moments["count"] = groups.total(rows["count"]) if count is None else count
    present = rows["count"] > 0 if fields - {"count", "sum", "total"} else None
    for which in fields.intersection(_EXTREMES):
        moments[which] = _extreme(which, rows[which], present, groups)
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
        return Partial(moments, None, is_by_overlap)
    group = groups.of_each_row()[np.concatenate([tally.group + offset for tally, offset in held])]
    return Partial(
        moments, tallies.merged([tally for tally, _ in held], group, len(groups.sizes)), is_by_overlap
    )


def with_labels(partial: Partial, value: Labels) -> Partial:
    """Give the tally's rows other labels. Those that become equal are merged."""
    tally = partial.tallied._replace(value=value)
    return partial._replace(tally=tallies.merged([tally], tally.group, len(partial.moments["count"])))


def rows_of(partial: Partial, start: int, stop: int) -> Partial:
    moments = {field: values[start:stop] for field, values in partial.moments.items()}
    return Partial(moments, None if partial.tally is None else tallies.rows_of(partial.tally, start, stop))


def total(partial: Partial) -> Numbers:
    """Missing values are skipped. As in pandas, a sum of no points is 0; but a raster's no data is not."""
    moments = partial.moments
    if partial.is_by_overlap:  # a feature without extent keeps its value
        return missing_where((moments["count"] == 0) & (moments["sum"] == 0), moments["sum"])
    exact = "sum" in moments and np.abs(moments["total"]).max(initial=0) < 9.2e18
    return Numbers(moments["sum" if exact else "total"])


def mean(partial: Partial) -> Numbers:
    with np.errstate(all="ignore"):
        return Numbers(partial.moments["total"] / partial.moments["count"])


def deviation(partial: Partial) -> Numbers:
    """Points are a sample, which loses a degree of freedom. An area is known as a whole."""
    moments, count = partial.moments, partial.moments["count"]
    freedom = count if partial.is_by_overlap else count - 1
    with np.errstate(all="ignore"):
        squares = np.maximum(moments["squares"] - moments["residual"] ** 2 / count, 0)
        return missing_where(freedom <= 0, np.sqrt(squares / freedom))


def extreme(which: str, partial: Partial, by_spelling: bool = False) -> Column:
    if which in partial.moments:
        return missing_where(partial.moments["count"] == 0, partial.moments[which])
    return tallies.extreme(which, partial.tallied, partial.moments["count"], by_spelling)


def _extreme(which: str, values: np.ndarray, present: np.ndarray | None, groups: Groups) -> np.ndarray:
    limits = (-np.inf, np.inf) if values.dtype.kind == "f" else (-(2**63), 2**63 - 1)
    worst = max(limits) if which == "min" else min(limits)
    return groups.reduce(
        _EXTREMES[which], values if present is None else np.where(present, values, worst), worst
    )


def missing_where(missing: np.ndarray, values: np.ndarray) -> Numbers:
    if values.dtype.kind == "f":
        return Numbers(np.where(missing, np.nan, values))
    return Numbers(values, missing if missing.any() else None)

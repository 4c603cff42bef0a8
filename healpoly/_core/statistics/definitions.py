"""Every statistic, defined once, for points, features and rasters and for all front ends.

A definition says which partial results the statistic needs, how it is finished from them, and of what kind
its column is. The kind decides all that happens to the column later.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from enum import Enum
from typing import Callable, NamedTuple

import numpy as np

from ..errors import HealpolyError
from . import partials, tallies
from .columns import Column, Numbers
from .partials import Partial


class Kind(Enum):
    """How a column's values combine in a coarser cell or a zone."""

    TOTAL = "added"
    DENSITY = "the total over the whole area"
    MEAN = "weighted"
    DEVIATION = "pooled with its mean and weight"
    EXTREME = "the extreme"
    CLASS = "from the shares"
    DERIVED = "from its two columns"
    OTHER = "not at all"


class Statistic(NamedTuple):
    title: str
    kind: Kind
    needs: str = ""  # "numbers", "tally", and the moments of a Partial, with blanks between
    finish: Callable[[Partial], Column] | None = None
    by_overlap: bool = True  # of polygons, lines, pixels and cells
    empty_is_zero: bool = False

    @property
    def needs_numbers(self) -> bool:
        return "numbers" in self.needs


def _of_tally(finish: Callable[[tallies.Tally, np.ndarray], Column]) -> Callable[[Partial], Column]:
    return lambda partial: finish(partial.tallied, partial.moments["count"])


def _shannon(tally: tallies.Tally, count: np.ndarray) -> Column:
    """Work out −Σ p ln p, where p is a value's share."""
    share = tally.sizes / count[tally.group]
    return tallies.sum_by_group(tally, -share * np.log(share), count > 0)


def _simpson(tally: tallies.Tally, count: np.ndarray) -> Column:
    """Work out 1 − Σ p²: the chance that two draws differ."""
    share = tally.sizes / count[tally.group]
    return tallies.sum_by_group(tally, share * (1 - share), count > 0)


def _es50(tally: tallies.Tally, count: np.ndarray) -> Column:
    """Give Hurlbert's number of distinct values to expect among 50 rows, drawn without putting them back."""
    tallies.require_whole_sizes(tally, "es50")
    rows = np.maximum(count, 50)[tally.group]
    never_drawn = np.ones(len(rows))
    for drawn in range(50):
        never_drawn *= np.maximum(1 - tally.sizes / (rows - drawn), 0)
    return tallies.sum_by_group(tally, 1 - never_drawn, count >= 50)


def _quantile(title: str, share: float) -> Statistic:
    finish = _of_tally(functools.partial(tallies.quantile, title.lower(), share))
    return Statistic(title, Kind.OTHER, "numbers tally", finish, by_overlap=False)


# QGIS's scripts know these by their numbers, so a new one goes last.
_NAMED = {
    "count": Statistic(
        "Number of values",
        Kind.TOTAL,
        finish=lambda partial: Numbers(partial.moments["count"]),
        by_overlap=False,
        empty_is_zero=True,
    ),
    "sum": Statistic("Sum", Kind.TOTAL, "numbers sum", partials.total, empty_is_zero=True),
    "mean": Statistic("Mean", Kind.MEAN, "numbers total", partials.mean),
    "min": Statistic("Minimum", Kind.EXTREME, "min", functools.partial(partials.extreme, "min")),
    "max": Statistic("Maximum", Kind.EXTREME, "max", functools.partial(partials.extreme, "max")),
    "std": Statistic("Standard deviation", Kind.DEVIATION, "numbers total squares", partials.deviation),
    "median": _quantile("Median", 0.5),
    "nunique": Statistic(
        "Number of distinct values",
        Kind.OTHER,
        "tally",
        _of_tally(lambda tally, count: Numbers(np.bincount(tally.group, minlength=len(count)))),
        by_overlap=False,
        empty_is_zero=True,
    ),
    "mode": Statistic("Most frequent value (mode)", Kind.CLASS, "tally", _of_tally(tallies.mode)),
    "shares": Statistic("Share of each class", Kind.MEAN, "tally"),
    "shannon": Statistic("Shannon's diversity", Kind.OTHER, "tally", _of_tally(_shannon)),
    "simpson": Statistic("Simpson's diversity", Kind.OTHER, "tally", _of_tally(_simpson)),
    "es50": Statistic(
        "Distinct values in 50 (ES50)", Kind.OTHER, "tally", _of_tally(_es50), by_overlap=False
    ),
}
_QUANTILES = {f"p{tenths / 10:g}": tenths / 1000 for tenths in range(1001)}
STATISTICS = {**_NAMED, **{name: _quantile(name, share) for name, share in _QUANTILES.items()}}

OF_POINTS = (*(name for name in _NAMED if name != "shares"), "shares")
BY_OVERLAP = tuple(name for name, each in _NAMED.items() if each.by_overlap)

NEED_NUMBERS = frozenset(name for name, each in STATISTICS.items() if each.needs_numbers)
NEED_TALLY = frozenset(name for name, each in STATISTICS.items() if "tally" in each.needs)

# These columns are no statistic of an input's column, and cannot be asked for as one.
UNASKED = {
    "density": Statistic("Density", Kind.DENSITY, empty_is_zero=True),
    "area": Statistic("Area", Kind.TOTAL, empty_is_zero=True),
    "length": Statistic("Length", Kind.TOTAL, empty_is_zero=True),
    "features": Statistic("Number of features", Kind.OTHER, empty_is_zero=True),
    "rate": Statistic("Rate", Kind.DERIVED),
    "difference": Statistic("Difference", Kind.DERIVED),
    "test": Statistic("Gi*", Kind.OTHER),
}


def needs_of(statistics: Iterable[str]) -> dict[str, str]:
    """Give all that these statistics need, each with one that needs it, for an error to name."""
    return {
        need: name for name in sorted(statistics, reverse=True) for need in STATISTICS[name].needs.split()
    }


def finished(statistic: str, partial: Partial) -> Column:
    finish = STATISTICS[statistic].finish
    if finish is None:
        raise ValueError("shares have a column for each class")
    return finish(partial)


def checked_statistic(statistic: object, column: str, choices: tuple[str, ...]) -> str:
    """Points have quantiles besides the ``choices``."""
    quantiles = _QUANTILES if choices is OF_POINTS else {}
    if not isinstance(statistic, str) or not (statistic in choices or statistic in quantiles):
        raise HealpolyError(
            f"a statistic of {column!r} is {statistic!r}: give one of {', '.join(choices)}"
            + (", or a quantile such as p90 or p2.5" if quantiles else "")
        )
    return statistic

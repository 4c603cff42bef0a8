"""Values that are *spread* evenly over an area or a length, as partial results of the statistics.

A piece of a source in a cell is a partial result like any other, whose count is its extent. So the merge and
the definitions of points serve for pieces, windows and workers too.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..engine.grouping import distinct
from ..errors import HealpolyError
from ..hints import Hint
from ..statistics.columns import Column, Numbers, as_floats, class_name, take_rows
from ..statistics.definitions import NEED_TALLY, needs_of
from ..statistics.partials import Partial, Tally

_MOST_CLASSES = 1000


def weighted_partial(
    name: str,
    statistics: Collection[str],
    column: Column,
    source: np.ndarray,
    extent: np.ndarray,
    share: np.ndarray,
) -> Partial:
    """Take pieces of the column's rows.

    Each has a ``source``, an ``extent`` and a ``share`` of the source.
    """
    needs, pieces, tally = needs_of(statistics), take_rows(column, source), None
    present = pieces.present()
    moments = {"count": extent if present is None else extent * present}
    if "tally" in needs:
        tally = Tally(np.arange(len(source)), column.labelled().take(source), moments["count"])
    if of_numbers := set(statistics) - NEED_TALLY:
        if (values := as_floats(pieces)) is None:
            raise HealpolyError(
                f"{Hint.COLUMN} {name!r} is not numeric, so it has no {min(of_numbers)}: take mode or shares"
            )
        values = values if present is None else np.where(present, values, 0)
        if "sum" in needs:
            moments["sum"] = values * share
        if "total" in needs:
            moments["total"] = values * moments["count"]
        moments.update(dict.fromkeys(needs.keys() & {"min", "max"}, values))
        if "squares" in needs:
            moments["squares"] = moments["residual"] = np.zeros(len(source))
    return Partial(moments, tally, is_by_overlap=True)


def kept_rows(partial: Partial, keep: np.ndarray) -> Partial:
    """``keep`` is a mask that drops only rows without data."""
    tally = partial.tally and partial.tally._replace(group=(np.cumsum(keep) - 1)[partial.tally.group])
    return Partial(
        {field: values[keep] for field, values in partial.moments.items()}, tally, is_by_overlap=True
    )


def shares_of(name: str, partial: Partial, every_class: bool = False) -> dict[str, Column]:
    """Give each class's share of the extent: for the classes that have some, or for ``every_class``."""
    (row, value, sizes), extent = partial.tallied, partial.moments["count"]
    codes, labels = value.labelled()
    used = np.arange(len(labels)) if every_class else distinct(codes)
    if len(used) > _MOST_CLASSES:
        raise HealpolyError(
            f"{name!r} has {len(used):,} distinct values, and shares are for up to {_MOST_CLASSES:,} "
            "classes: take mean for measurements, or mode"
        )
    table = np.zeros((len(used), len(extent)))
    table[np.searchsorted(used, codes), row] = sizes / extent[row]
    table[:, extent == 0] = np.nan
    return {class_name(label): Numbers(shares) for label, shares in zip(labels[used].tolist(), table)}

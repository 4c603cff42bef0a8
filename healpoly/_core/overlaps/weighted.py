"""Values that are *spread* evenly over an area or a length, as partial results of the statistics.

A piece of a source in a cell is a partial result like any other, whose count is its extent. So the merge and
the definitions of points serve for pieces, windows and workers too.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..errors import HealpolyError
from ..hints import Hint
from ..statistics.columns import Column, as_floats, take_rows
from ..statistics.definitions import NEED_TALLY, needs_of
from ..statistics.partials import Partial, Tally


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

"""A binned table with a column for each category, in place of a row."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable, NamedTuple

import numpy as np

from .._engine.checks import refuse_too_many
from .._engine.grouping import Groups, starts_of_runs
from .._errors import HealpolyError
from .columns import Column, Numbers, stored, take_or_missing
from .plan import Plan

_MOST_COLUMNS = 1990  # a GeoPackage holds 2,000
_NO_CATEGORY = "missing"


class WideColumn(NamedTuple):
    values: Column
    origin: str  # the long table's column


def widened(
    plan: Plan, long: Mapping[str, Column], texts: Callable[[str, np.ndarray], list[str]]
) -> dict[str, WideColumn]:
    """cell, its count and density_km2 over all categories, and then count_A, count_B, mag_mean_A, and so on.

    ``long`` is from ``result_columns``. ``texts`` spells the labels of the category with a name.
    """
    cells, keys = stored(long["cell"]), [long[name].labelled() for name in plan.by]
    bounds = [len(key.labels) + 1 for key in keys]
    groups = Groups([key.codes % bound for key, bound in zip(keys, bounds)], bounds)
    origins = [name for name in long if name not in ("cell", "density_km2", *plan.by)]
    if len(groups.sizes) * len(origins) > _MOST_COLUMNS:
        raise HealpolyError(
            f"{len(groups.sizes):,} categories would make more than {_MOST_COLUMNS:,} columns: "
            "take fewer categories, or a row for each and no wide table"
        )
    starts = starts_of_runs(cells)
    first = np.flatnonzero(starts)
    refuse_too_many(len(first) * len(groups.sizes) * len(origins), "values")
    rows = np.full((len(groups.sizes), len(first)), -1, np.int64)
    rows[groups.of_each_row(), np.cumsum(starts) - 1] = np.arange(len(cells))

    spelled = [[*texts(name, key.labels), _NO_CATEGORY] for name, key in zip(plan.by, keys)]
    endings = ["_".join(each[code] for each, code in zip(spelled, codes)) for codes in zip(*groups.keys)]
    count = np.add.reduceat(stored(long["count"]), first)
    totals = {"cell": cells[first], "count": count, "density_km2": count / (plan.grid.area(plan.level) / 1e6)}
    wide = {name: WideColumn(Numbers(values), name) for name, values in totals.items()}
    for origin in origins:
        for ending, own_rows in zip(endings, rows):
            name = f"{origin}_{ending}"
            if name in wide:
                raise HealpolyError(f"two columns would be named {name!r}: rename one of the categories")
            if origin in plan.zero_when_empty():
                wide[name] = WideColumn(Numbers(np.append(stored(long[origin]), 0)[own_rows]), origin)
            else:
                wide[name] = WideColumn(take_or_missing(long[origin], own_rows), origin)
    return wide

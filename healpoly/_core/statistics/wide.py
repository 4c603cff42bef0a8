"""A binned table with a column for each category, in place of a row."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..engine.checks import refuse_too_many
from ..engine.grouping import starts_of_runs
from ..errors import HealpolyError
from ..hints import Hint
from .columns import Column, Numbers, grouped_by_category, stored, take_or_missing
from .meanings import COUNT, DENSITY
from .table import CellColumns

_MOST_COLUMNS = 1990  # a GeoPackage holds 2,000
_NO_CATEGORY = "missing"


def widened(long: CellColumns, texts: Callable[[str, np.ndarray], list[str]]) -> CellColumns:
    """Give cell, its count and density_km2 over all categories, and then count_A, count_B, mag_mean_A, etc.

    ``long`` is from ``binned_columns``. ``texts`` spells the labels of the category with a name.
    """
    groups, keys = grouped_by_category([long.columns[name] for name in long.by], len(long.cells))
    origins = [name for name in long.meanings if name != DENSITY]
    if len(groups.sizes) * len(origins) > _MOST_COLUMNS:
        raise HealpolyError(
            f"{len(groups.sizes):,} categories would make more than {_MOST_COLUMNS:,} {Hint.COLUMN}s: "
            "take fewer categories, or a row for each and no wide table"
        )
    starts = starts_of_runs(long.cells)
    first = np.flatnonzero(starts)
    refuse_too_many(len(first) * len(groups.sizes) * len(origins), "values")
    rows = np.full((len(groups.sizes), len(first)), -1, np.int64)
    rows[groups.of_each_row(), np.cumsum(starts) - 1] = np.arange(len(long.cells))

    spelled = [
        np.array([*texts(name, key.labels), _NO_CATEGORY], object)[key.codes]
        for name, key in zip(long.by, keys)
    ]
    endings = ["_".join(words) for words in zip(*spelled)]
    count = np.add.reduceat(stored(long.columns[COUNT]), first)
    density = count / (long.grid.area(long.facts["level"]) / 1e6)
    wide: dict[str, Column] = {
        "cell": Numbers(long.cells[first]),
        COUNT: Numbers(count),
        DENSITY: Numbers(density),
    }
    meanings = {name: long.meanings[name] for name in (COUNT, DENSITY)}
    for origin in origins:
        column, meaning = long.columns[origin], long.meanings[origin]
        for ending, own_rows in zip(endings, rows):
            name = f"{origin}_{ending}"
            if name in wide:
                raise HealpolyError(
                    f"two {Hint.COLUMN}s would be named {name!r}: rename one of the categories"
                )
            if meaning.definition.empty_is_zero:
                wide[name] = Numbers(np.append(stored(column), 0)[own_rows])
            else:
                wide[name] = take_or_missing(column, own_rows)
            meanings[name] = meaning._replace(
                category=ending, weight=meaning.weight and f"{meaning.weight}_{ending}"
            )
    return CellColumns(long.grid, wide, meanings, {**long.facts, "by": []})

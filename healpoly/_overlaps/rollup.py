"""Results of rasters and features at a coarser level: exactly, or not at all."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Callable

import numpy as np

from .._cells.arrays import Cells
from .._cells.hierarchy import nested_to_ids, valid_ids
from .._cells.surface_grid import SurfaceGrid
from .._engine.checks import first_bad
from .._errors import HealpolyError
from .._statistics.columns import Column, Labels, Numbers, stored
from .spreads import SPREAD_STATISTICS, Spread, as_floats, class_name, grouped_spread, spread_columns
from .summaries import AREA, LENGTH, grouped_with_categories


def unit_of(names: Collection[str]) -> str | None:
    """AREA or LENGTH if a table with these columns is a result of spread values."""
    return None if "density_km2" in names else next((unit for unit in (AREA, LENGTH) if unit in names), None)


def roll_up_spread(
    grid: SurfaceGrid,
    level: int,
    cells: Cells,
    table: Mapping[str, Column],
    by: Sequence[str],
    warn: Callable[[str], None],
) -> dict[str, Column]:
    """``table`` has all columns but "cell"."""
    unit, ids = unit_of(table) or AREA, valid_ids(grid, cells)
    if not ids.all():
        raise HealpolyError(f"cell {first_bad(ids, ids == 0)} stands for no cell: drop that row")
    nested, labels = grid.to_nested(grid.parent(ids, level)), [table[name].labelled() for name in by]
    groups, categories = grouped_with_categories(nested, grid.num_cells(level), labels)
    result: dict[str, Column] = {
        "cell": Numbers(nested_to_ids(grid, groups.keys[0], level)),
        **dict(zip(by, categories)),
    }

    def numbers(name: str) -> np.ndarray:
        column = table[name]
        if (found := column.numbers() if isinstance(column, Labels) else column) is None:
            raise HealpolyError(f"column {name!r} must hold numbers")
        return as_floats(found)

    for name in (name for name in table if name not in by):
        source, statistic = _source_and_statistic(name)
        if name == "count":
            warn(
                "count is left out, since a feature may reach several of the finer cells: "
                "bin again to have it"
            )
        elif name == unit or name.endswith(f"_{unit}"):
            result[name] = Numbers(groups.total(numbers(name)))
        elif statistic == "mode":
            result[name] = table[name]  # holds its place until the shares are there
        else:
            extent = numbers(f"{source}_{unit}" if f"{source}_{unit}" in table else unit)
            spread = Spread(extent, _moments(source, statistic, numbers(name), extent, table, numbers))
            (result[name],) = spread_columns(source, statistic, grouped_spread([spread], groups)).values()
    for name in (name for name in result if name not in by and _source_and_statistic(name)[1] == "mode"):
        result[name] = _mode_of_shares(name, table[name].labelled(), result, level)
    return result


def _source_and_statistic(name: str) -> tuple[str, str]:
    """A class's share combines as a mean does."""
    source, found, _ = name.partition("_share_")
    return (source, "mean") if found else name.rpartition("_")[::2]


def _moments(
    source: str,
    statistic: str,
    values: np.ndarray,
    extent: np.ndarray,
    names: Collection[str],
    numbers: Callable[[str], np.ndarray],
) -> dict[str, np.ndarray]:
    filled = np.where(np.isnan(values), 0, values)
    if not source or statistic not in SPREAD_STATISTICS:
        name = f"{source}_{statistic}".removeprefix("_")
        raise HealpolyError(f"column {name!r} is no statistic: drop it, or name it as the category (by)")
    if statistic == "std":
        if f"{source}_mean" not in names:
            raise HealpolyError(f"{source}_std cannot be combined without {source}_mean: bin with both")
        return {"weighted": np.nan_to_num(numbers(f"{source}_mean")) * extent, "squares": filled**2 * extent}
    if statistic == "mean":
        return {"weighted": filled * extent}
    return {statistic: filled if statistic == "sum" else values}


def _mode_of_shares(name: str, modes: Labels, result: Mapping[str, Column], level: int) -> Column:
    prefix = name.removesuffix("mode") + "share_"
    classes = [each.removeprefix(prefix) for each in result if each.startswith(prefix)]
    if not classes:
        raise HealpolyError(
            f"{name} cannot be combined without the shares: bin with both, or at level {level}"
        )
    shares = np.round([stored(result[prefix + each]) for each in classes], 9)
    known = {class_name(label): label for label in modes.labels.tolist()}
    # A class may lead in a coarse cell though it led in no fine one.
    kind = type(next(iter(known.values()), ""))
    labels = np.array(
        [known[each] if each in known else _as(kind, each) for each in classes], modes.labels.dtype
    )
    return Labels.of(np.where(np.isnan(shares[0]), -1, np.nan_to_num(shares).argmax(axis=0)), labels)


def _as(kind: type, text: str) -> object:
    return kind(text) if kind in (int, float) else text

"""Binned cells to a coarser level: exactly, or not at all."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .._cells.arrays import Cells, Level
from .._cells.hierarchy import valid_ids
from .._cells.surface_grid import SurfaceGrid
from .._engine.checks import first_bad
from .._errors import HealpolyError
from . import binning
from . import partials as statistics
from .binning import Summary
from .cell_rows import real_values
from .columns import Column, Numbers, join_labels, stored
from .plan import Plan


def plan_for(grid: SurfaceGrid, level: Level, names: Sequence[str], by: Sequence[str]) -> Plan:
    """Tell the statistics from a binned table's column names."""
    for needed in ("cell", "count", *by):
        if needed not in names:
            raise HealpolyError(f"there is no column {needed!r}: a rollup takes the result of binning")
    agg: dict[str, list[str]] = {}
    for name in names:
        if name in ("cell", "count", "density_km2", *by):
            continue
        source, _, statistic = str(name).rpartition("_")
        if not source or statistic not in statistics.ALL_STATISTICS:
            raise HealpolyError(f"column {name!r} is no statistic: drop it, or name it as the category (by)")
        if statistic in statistics.NEED_TALLY:
            raise HealpolyError(
                f"{name} cannot be combined from finer cells: "
                f"drop that column, or bin the points at level {level}"
            )
        agg.setdefault(source, []).append(statistic)
    return Plan.checked(grid, level, agg, list(by))


def roll_up(plan: Plan, cells: Cells, table: Mapping[str, Column], complete: Sequence[str]) -> Summary:
    """``complete`` names the columns that had a value in every row that was binned."""
    grid = plan.grid
    cells = valid_ids(grid, cells)
    if not cells.all():
        raise HealpolyError(f"cell {first_bad(cells, cells == 0)} stands for no cell: drop that row")
    count = _counts(table, "count")
    if "density_km2" in table:
        check_density(grid, cells, count, real_values(table, "density_km2"))
    if (coarsest := int(grid.level(cells).min(initial=plan.level))) < plan.level:
        raise HealpolyError(
            f"cells of level {coarsest} are coarser than level {plan.level}: "
            f"take level {coarsest} or a lower one, or bin the points again"
        )
    nested = grid.to_nested(grid.parent(cells, plan.level))
    partials = {
        name: _partial(name, wanted, table, count, name in complete) for name, wanted in plan.agg.items()
    }
    return binning.merge(
        plan, [Summary(nested, [table[name].labelled() for name in plan.by], count, partials)]
    )


def _partial(
    name: str, wanted: Sequence[str], table: Mapping[str, Column], rows: np.ndarray, complete: bool
) -> statistics.Partial:
    if "std" in wanted and not {"mean", "sum"}.intersection(wanted):
        raise HealpolyError(f"{name}_std cannot be combined without {name}_mean: bin with both")
    if "count" not in wanted and not complete and {"mean", "std"}.intersection(wanted):
        raise HealpolyError(
            f"the means of {name!r} cannot be combined without {name}_count, since some of its values "
            'may have been missing: bin with the statistic "count" too'
        )
    count = _counts(table, f"{name}_count") if "count" in wanted else rows
    moments = {"count": count}
    if {"sum", "mean"}.intersection(wanted):
        total = (
            real_values(table, f"{name}_sum")
            if "sum" in wanted
            else real_values(table, f"{name}_mean") * count
        )
        moments["total"] = np.where(count > 0, total, 0.0)
    sums = table.get(f"{name}_sum")
    if isinstance(sums, Numbers) and sums.values.dtype.kind == "i" and sums.present() is None:
        moments["sum"] = sums.values
    if "std" in wanted:
        moments["squares"] = np.where(count > 1, real_values(table, f"{name}_std") ** 2 * (count - 1), 0.0)
        moments["residual"] = np.zeros(len(count))
    # Extremes go as tallies, which hold text too and leave out the missing.
    tallies = [table[f"{name}_{extreme}"].labelled() for extreme in ("min", "max") if extreme in wanted]
    if not tallies:
        return statistics.Partial(moments, None)
    value = join_labels(tallies)
    group = np.tile(np.arange(len(count)), len(tallies))
    return statistics.Partial(moments, statistics.Tally(group, value, np.ones(len(group), np.int64)))


def _counts(table: Mapping[str, Column], name: str) -> np.ndarray:
    """Whole where they can be: weights and smoothing give fractions."""
    values = real_values(table, name)
    if (bad := ~np.isfinite(values) | (values < 0)).any():
        raise HealpolyError(f"{name} is {first_bad(values, bad)}, which is no count: drop that row")
    if (values % 1).any():
        return values
    return (stored(table[name]) if isinstance(table[name], Numbers) else values).astype(np.int64)


def check_density(grid: SurfaceGrid, cells: np.ndarray, count: np.ndarray, density: np.ndarray) -> None:
    """The one sign of a binned table's grid that survives every format."""
    expected = count * 1e6 / grid.area(np.maximum(grid.level(cells), 0))
    if ((np.abs(density - expected) > 1e-6 * expected + 1e-14) & (cells != 0)).any():
        raise HealpolyError(
            f"density_km2 is not count over the cell area of {grid}: name the cells' own grid"
        )

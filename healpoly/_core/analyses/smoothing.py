"""A kernel density on the ellipsoid.

Each cell shares out what it holds among those within the radius, in proportion to (1 − d²/r²)². The shares
are divided by their own sum and not by the kernel's integral, so totals are kept however few the cells are.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Callable, Union

import numpy as np

from ..engine import settings
from ..engine.checks import one_of
from ..engine.grouping import counted, sort_with_order, starts_of_runs
from ..engine.when_to_compile import Compilation
from ..errors import HealpolyError
from ..hints import Hint
from ..index.cells.fitting import nearest_level
from ..index.cells.hierarchy import nested_to_ids
from ..index.cells.surface_grid import SurfaceGrid, constants_of
from ..index.geometry import discs
from ..index.geometry.discs import Rings
from ..index.geometry.geodesic import Parallels
from ..index.geometry.ring_runs import NumberSet, Runs
from ..statistics.definitions import Kind
from ..statistics.meanings import Meaning, with_meanings
from ..statistics.plan import as_names
from ..statistics.table import CellColumns
from .cell_rows import Analysed, NewRows, rows_by_category, rows_of_cells
from .rollup import derived

# Names; or for each name "sum" or "mean", or None to go by its meaning.
Chosen = Union[str, Iterable[str], Mapping[str, Union[str, None]], None]

PAIRS_PER_ALLOWED_CELL = 10  # pairs are never held, so they cost only time
_LEAST_ROOT = 1e-9  # a cell on the rim still gets a share, and so a mean
_ARC_SERIES = np.array([1, 1 / 12, 1 / 90, 1 / 560, 1 / 3150])  # an arc's square, in powers of its chord's


def smooth_columns(
    table: CellColumns, radius: float, chosen: Chosen, warn: Callable[[str], None]
) -> Analysed:
    """Categories are smoothed apart.

    Unless columns are ``chosen``, those that cannot be keep their values.
    """
    grid, cells, radius = table.grid, table.cells, discs.checked_radius(table.grid, radius)
    parts = rows_by_category(table)
    rings = Rings(grid, discs.one_level(grid, cells))
    meanings = _to_smooth(table, chosen, warn)
    table = table._replace(meanings={**table.meanings, **meanings})
    table = table.with_amounts(dict.fromkeys(meanings, ("sum",)))
    meanings = {name: table.meanings[name] for name in meanings}
    _refuse_too_much(rings, [cells[rows] for rows in parts], radius)

    # A mean is the spread of its values times their weights, over the spread of those weights.
    is_mean = {name: each.kind is Kind.MEAN for name, each in meanings.items() if not each.of}
    amounts = []
    for name in is_mean:
        values = table.finite(name)
        weights = np.where(np.isnan(values), 0.0, table.weights(name) if is_mean[name] else 1.0)
        amounts += [np.nan_to_num(values) * weights] + ([weights] if is_mean[name] else [])

    results = []
    for rows in parts:
        reached, spread = spread_out(rings, cells[rows], np.array([each[rows] for each in amounts]), radius)
        columns, totals = {"cell": reached}, iter(spread)
        for name in is_mean:
            with np.errstate(invalid="ignore"):
                columns[name] = next(totals) / next(totals) if is_mean[name] else next(totals)
        results.append(NewRows.of_category(rows, rows_of_cells(reached, cells[rows], rows), columns))
    result = NewRows.joined(results)
    for name in (name for name in meanings if name not in is_mean):
        result.columns[name] = derived(meanings[name], *(result.columns[each] for each in meanings[name].of))

    if chosen is None and (left := [name for name in table.meanings if name not in meanings]):
        warn(
            f"not smoothed, and so empty in the new cells: {', '.join(left)}. "
            f"Only counts, sums, means and rates are, unless the {Hint.COLUMN}s are named"
        )
    for remark in discs.remarks_on_radius(rings, radius):
        warn(remark)
    facts = {**table.facts, "smoothed": float(radius)}
    return Analysed(result, with_meanings(facts, table.meanings if chosen is None else meanings))


def _to_smooth(table: CellColumns, chosen: Chosen, warn: Callable[[str], None]) -> dict[str, Meaning]:
    """Give the columns to smooth, with what they will then be. A rate comes after its two columns."""
    if chosen is None:
        chosen = [name for name in table.meanings if _is_smoothed(table, name)]
    asked = dict(chosen) if isinstance(chosen, Mapping) else dict.fromkeys(as_names(chosen))
    if not asked:
        name = next(iter(table.meanings), "people")
        raise HealpolyError(
            f"no {Hint.COLUMN} is a count, a sum or a mean: for one to smooth, {Hint.SAY_MEANING(name)}"
        )
    for name, meaning in table.meanings.items():
        if meaning.kind is Kind.DENSITY and meaning.weight in asked:
            asked.setdefault(name, asked[meaning.weight])
    found: dict[str, Meaning] = {}
    for name, way in asked.items():
        found.update(_smoothed_meanings(table, name, way, asked, warn))
    return found


def _smoothed_meanings(
    table: CellColumns,
    name: str,
    way: str | None,
    asked: Mapping[str, str | None],
    warn: Callable[[str], None],
) -> Iterator[tuple[str, Meaning]]:
    table.require(name)
    meaning = table.meanings[name]
    if way is None and meaning.of and _is_smoothed(table, name):
        for each in meaning.of:
            yield from _smoothed_meanings(table, each, asked.get(each), asked, warn)
        yield name, meaning
        return
    if way is None and (not meaning.statistic or meaning.kind is Kind.CLASS):
        raise HealpolyError(f"nothing says how to smooth {Hint.COLUMN} {name!r}: {Hint.SAY_MEANING(name)}")
    adds_up = meaning.kind in (Kind.TOTAL, Kind.DENSITY) or meaning.statistic == "features"
    way = one_of(way or ("sum" if adds_up else "mean"), f"the way to smooth {name!r}", ("sum", "mean"))
    if way == "sum" and meaning.kind in (Kind.MEAN, Kind.DERIVED):
        warn(f"{name} is a {meaning.statistic}, and a sum of those changes with the level: take its mean")
    is_as_it_was = adds_up if way == "sum" else meaning.kind is Kind.MEAN
    yield name, meaning if is_as_it_was else Meaning(way, meaning.source and name, unit=meaning.unit)


def _is_smoothed(table: CellColumns, name: str) -> bool:
    """Tell whether a column is smoothed unasked."""
    meaning = table.meanings.get(name, Meaning())
    if meaning.of:
        return all(_is_smoothed(table, each) for each in meaning.of)
    is_linear = meaning.kind in (Kind.TOTAL, Kind.DENSITY, Kind.MEAN) or meaning.statistic == "features"
    return is_linear and table.holds_numbers(name)


def _refuse_too_much(rings: Rings, parts: Sequence[np.ndarray], radius: float) -> None:
    grid, limit = rings.grid, settings.max_cells()

    def pairs_at(level: int) -> float:
        counts = (len(c) if level == rings.level else discs.parent_count(grid, c, level) for c in parts)
        return sum(counts) * discs.cells_in_disc(grid, level, radius)

    def rows_at(level: int) -> float:
        """Estimate the rows at a level. The discs of centres in one cell of a disc's size mostly overlap."""
        if pairs_at(level) <= limit // 4:
            return pairs_at(level)
        coarse = min(nearest_level(grid, np.pi * max(radius, 1e-3) ** 2 / 1e6), level)
        spots = sum(discs.parent_count(grid, cells, coarse) for cells in parts)
        return min(2 * spots * discs.cells_in_disc(grid, level, radius), len(parts) * grid.num_cells(level))

    discs.refuse_wide_radius(radius, rings.level, pairs_at, PAIRS_PER_ALLOWED_CELL * limit, "pairs")
    discs.refuse_wide_radius(radius, rings.level, rows_at, limit // 4, "rows")


def spread_out(
    rings: Rings, cells: np.ndarray, amounts: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """Give the cells reached, ascending, and what they get of each row of ``amounts``."""
    grid, level = rings.grid, rings.level
    if not len(cells):
        return cells, amounts
    centres = rings.centres(cells)
    reached = NumberSet.of_runs(runs for _, runs in rings.discs(centres, radius))
    targets = grid.from_ring(reached.numbers(), level)
    places, own = _in_space(grid, targets), reached.ranks_of(NumberSet.of_ascending(centres.number))
    # In powers of a chord's square, d² over r².
    powers = np.arange(len(_ARC_SERIES))
    series = tuple(_ARC_SERIES / constants_of(grid).radius ** (2 * powers) / max(radius * radius, 1e-30))

    totals = np.zeros((len(amounts), len(targets)))
    for block, runs in rings.discs(centres, radius, reached):
        held, pairs = np.ascontiguousarray(amounts[:, centres.row[block]]), int((runs.high - runs.low).sum())
        if routine := _SHARE_OUT.for_work(pairs):
            routine(places, own[block], *runs, series, held, totals, np.empty(pairs), np.zeros(held.shape[1]))
        else:
            _share_out_in_numpy(places, own[block], runs, series, held, totals)
    nested, order = sort_with_order(grid.to_nested(targets), grid.num_cells(level))
    return nested_to_ids(grid, nested, level), totals[:, order]


def _in_space(grid: SurfaceGrid, cells: np.ndarray) -> np.ndarray:
    """Give a row each of x, y and z, for centres that come ring by ring."""
    lon, lat = grid.center(cells)
    starts = np.flatnonzero(starts_of_runs(lat))
    parallels, sizes = Parallels.at(constants_of(grid).figure, lat[starts]), np.diff(starts, append=len(lat))
    places, lon = np.empty((3, len(cells))), np.radians(lon)
    np.cos(lon, out=places[0])
    np.sin(lon, out=places[1])
    places[:2] *= np.repeat(parallels.radius, sizes)
    places[2] = np.repeat(parallels.height, sizes)
    return places


def _share_out_in_numpy(
    places: np.ndarray,
    own: np.ndarray,
    runs: Runs,
    series: tuple[float, ...],
    amounts: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Add the centres' ``amounts`` to the ``totals`` of their runs. ``own`` is each centre's place."""
    lengths = runs.high - runs.low
    centre, place = np.repeat(runs.centre, lengths), counted(runs.low, lengths)
    chord = sum((axis[place] - axis[own][centre]) ** 2 for axis in places)
    weight = np.maximum(1 - chord * np.polyval(series[::-1], chord), _LEAST_ROOT) ** 2
    sums, low = np.bincount(centre, weight), place.min()
    for total, amount in zip(totals, amounts):
        received = np.bincount(place - low, weight * (amount / sums)[centre])
        total[low : low + len(received)] += received


def _share_out(
    places: np.ndarray,
    own: np.ndarray,
    centre: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    series: tuple[float, ...],
    amounts: np.ndarray,
    totals: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Do the same as a loop, with room for each pair's weight, and for each centre's sum of them."""
    xs, ys, zs = places[0], places[1], places[2]
    one, two, three, four, five = series
    pair = 0
    for run in range(len(centre)):
        start = np.uint64(own[np.uint64(centre[run])])
        x, y, z = xs[start], ys[start], zs[start]
        for each in range(low[run], high[run]):
            place = np.uint64(each)
            weights[np.uint64(pair)] = (xs[place] - x) ** 2 + (ys[place] - y) ** 2 + (zs[place] - z) ** 2
            pair += 1
    for pair in range(len(weights)):  # apart, so that it vectorises
        chord = weights[pair]
        arc = chord * (one + chord * (two + chord * (three + chord * (four + chord * five))))
        weights[pair] = max(1 - arc, _LEAST_ROOT) ** 2
    pair = 0
    for run in range(len(centre)):
        total = 0.0
        for _ in range(high[run] - low[run]):
            total += weights[np.uint64(pair)]
            pair += 1
        sums[np.uint64(centre[run])] += total
    for column in range(len(amounts)):
        pair, received = 0, totals[column]
        for run in range(len(centre)):
            source = np.uint64(centre[run])
            scale = amounts[column, source] / sums[source]
            for each in range(low[run], high[run]):
                received[np.uint64(each)] += scale * weights[np.uint64(pair)]
                pair += 1


_SHARE_OUT = Compilation(lambda compiler: compiler.Routine(_share_out))

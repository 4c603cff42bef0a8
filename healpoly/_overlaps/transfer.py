"""From cells to zones and to pixels. A cell's value is spread evenly over it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._cells.arrays import Integers
from .._cells.rhombic_grid import RhombicGrid
from .._engine.checks import refuse_too_many
from .._engine.grouping import Groups, counted, distinct, owners, sort_with_order, starts_of_runs
from .._errors import HealpolyError
from .._statistics.columns import Column, Labels, Numbers
from .._statistics.plan import Agg
from .features import Features, feature_overlaps, holds_lines
from .pixels import PixelWeights
from .plane import Overlaps, Plane
from .spreads import OF_CLASSES, as_floats, grouped_spread, spread_columns, spread_of
from .summaries import AREA, WHICH_STATISTIC, checked_spread_agg, grouped_with_categories

COVERED = "covered_km2"


class CellValues:
    """Rows of cells, of any levels, with the statistics wanted of their columns."""

    def __init__(self, grid: RhombicGrid, cells: Integers, table: Mapping[str, Column], agg: Agg) -> None:
        """``table`` has the columns of ``agg``, and any of ``extent_names``."""
        if not agg:
            raise HealpolyError(f"there is no default statistic: name one for each column, {WHICH_STATISTIC}")
        self.grid, self.agg, self._table = grid, checked_spread_agg(agg), dict(table)
        for name, wanted in self.agg.items():
            if OF_CLASSES.issuperset(wanted):  # once, and not for each block
                self._table[name] = table[name].labelled()
        self._keeps_name = {name for name, wanted in agg.items() if isinstance(wanted, str)}
        levels = grid.level(cells)
        self._cell_km2 = grid.area(np.maximum(levels, 0)) / 1e6
        self._by_level = {}
        for level in distinct(levels[cells != 0]).tolist():
            rows = np.flatnonzero(levels == level)
            nested, order = sort_with_order(grid.to_nested(cells[rows]), grid.num_cells(level))
            self._by_level[level] = nested, rows[order]

    @property
    def levels(self) -> list[int]:
        return list(self._by_level)

    def split_to_one_level(self) -> None:
        """Take each coarse cell as its descendants. A row's share of them follows from their areas."""
        finest, parts = max(self.levels), []
        for level, (nested, rows) in self._by_level.items():
            refuse_too_many(len(nested) * 4 ** (finest - level))
            counts = np.full(len(nested), 4 ** (finest - level))
            parts.append((counted(nested * counts, counts), np.repeat(rows, counts)))
        nested, rows = map(np.concatenate, zip(*parts))
        nested, order = sort_with_order(nested, self.grid.num_cells(finest))
        self._by_level = {finest: (nested, rows[order])}

    def layer_names(self) -> list[str]:
        return [name for name in self.columns([], 1) if name != COVERED]

    def pieces(self, level: int, found: Overlaps) -> CellPieces:
        nested, rows = self._by_level[level]
        first = np.searchsorted(nested, found.low)
        counts = np.searchsorted(nested, found.high) - first
        place, stretch = counted(first, counts), owners(counts)
        return CellPieces(
            found.feature[stretch], rows[place], found.extent[stretch], starts_of_runs(nested)[place]
        )

    def columns(self, parts: Sequence[CellPieces], targets: int) -> dict[str, Column]:
        """A row for each target. A sum takes absent cells as 0."""
        everyone = np.arange(targets)
        nothing = CellPieces(everyone, everyone * 0, np.zeros(targets), np.zeros(targets, bool))
        target, row, km2, is_first = map(np.concatenate, zip(nothing, *parts))
        groups, result = Groups([target], [targets]), {}
        share = km2 / (self._cell_km2[row] if len(self._cell_km2) else 1)
        for name, wanted in self.agg.items():
            column = self._table[name] if len(self._cell_km2) else Numbers(np.array([np.nan]))
            spread = spread_of(name, wanted, column, row, km2 * self._share_with_data(name, row), share)
            spread = grouped_spread([spread], groups)
            for statistic in wanted:
                found = spread_columns(name, statistic, spread, every_class=True)
                if statistic == "sum":
                    found = {f"{name}_sum": Numbers(spread.moments["sum"])}
                keeps_name = name in self._keeps_name and statistic != "shares"
                result.update({name: found[f"{name}_{statistic}"]} if keeps_name else found)
        return {**result, COVERED: Numbers(groups.total(km2 * is_first))}

    def _share_with_data(self, name: str, row: np.ndarray) -> np.ndarray | float:
        """A coastal cell's mean stands for its land alone."""
        for extent in extent_names(name):
            if (
                isinstance(column := self._table.get(extent), Numbers)
                and name != extent
                and len(column.values)
            ):
                return np.clip(np.nan_to_num(column.values[row] / self._cell_km2[row], nan=1), 0, 1)
        return 1.0


class CellPieces(NamedTuple):
    target: np.ndarray  # a zone, or a run of pixels
    row: np.ndarray
    km2: np.ndarray
    is_first: np.ndarray  # of the rows of its cell


def extent_names(column: str) -> list[str]:
    """The columns that may tell how much of each cell has data for this one; the first that exists does."""
    source = column.partition("_share_")[0] if "_share_" in column else column.rpartition("_")[0]
    return [f"{source}_{AREA}", AREA]


class ZoneRows(NamedTuple):
    zone: np.ndarray
    columns: dict[str, Column]


def zone_rows(values: CellValues, zones: Features, categories: Mapping[str, Labels]) -> ZoneRows:
    """A row for each zone; or, where the cells are split by categories, for each zone and category."""
    if holds_lines(zones.shapes):
        raise HealpolyError(
            "the zones are lines, which have no area: give polygons, such as buffers round them"
        )
    count = zones.shapes.features
    parts = [
        values.pieces(level, feature_overlaps(Plane(values.grid, level), zones)) for level in values.levels
    ]
    if not categories or not parts:
        return ZoneRows(np.arange(count), values.columns(parts, count))
    labels = list(categories.values())
    groups, kinds = grouped_with_categories(np.zeros(len(labels[0].codes), np.int64), 1, labels)
    kind, kind_count = groups.of_each_row(), len(groups.sizes)
    parts = [
        part._replace(target=part.target * kind_count + kind[part.row], is_first=np.ones(len(part.row), bool))
        for part in parts
    ]
    zone, kind = np.divmod(np.arange(count * kind_count), kind_count)
    named: dict[str, Column] = {name: each.take(kind) for name, each in zip(categories, kinds)}
    return ZoneRows(zone, {**named, **values.columns(parts, len(zone))})


def pixel_layers(values: CellValues, weights: PixelWeights) -> dict[str, np.ndarray]:
    """An array of the pixels' shape for each statistic; NaN for no data. The cells must be of one level."""
    nested = weights.nested[weights.slot]
    pieces = values.pieces(values.levels[0], Overlaps(weights.run, nested, nested + 1, weights.km2))
    found, layers = values.columns([pieces], len(weights.starts)), {}
    totals = {f"{name}_sum" for name, wanted in values.agg.items() if "sum" in wanted}
    totals |= {name for name, wanted in values.agg.items() if wanted == ("sum",)}
    del found[COVERED]
    for name, column in found.items():
        numbers = column.numbers() if isinstance(column, Labels) else column
        if numbers is None:
            raise HealpolyError(
                f"{name!r} is text, which a raster cannot hold: take shares, or use numbers as codes"
            )
        of_runs = np.where(weights.run_km2 > 0, as_floats(numbers), np.nan)
        layer = np.repeat(of_runs / weights.run_sizes if name in totals else of_runs, weights.lengths)
        layers[name] = (
            layer * weights.sizes if name in totals and weights.sizes is not None else layer
        ).reshape(weights.shape)
    return layers

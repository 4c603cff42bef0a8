"""From cells to zones and to pixels. A cell's value is spread evenly over it.

A sum, and the mean of a density, a mean or a rate, are combined as in a rollup: by what the column means. All
other statistics take the cells for polygons with a value, and go by area.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..analyses.rollup import Regrouping, counted_once, obstacle
from ..engine.checks import refuse_too_many
from ..engine.grouping import Groups, counted, distinct, owners, sort_with_order, starts_of_runs
from ..errors import HealpolyError
from ..hints import Hint
from ..index.cells.rhombic_grid import RhombicGrid
from ..statistics.columns import (
    Column,
    LazyColumns,
    Numbers,
    as_floats,
    grouped_by_category,
    take_or_missing,
)
from ..statistics.definitions import BY_OVERLAP, NEED_TALLY, Kind, finished
from ..statistics.meanings import AREA
from ..statistics.partials import merge
from ..statistics.plan import Agg, checked_agg
from ..statistics.shares import shares_of
from ..statistics.table import CellColumns
from ..statistics.text_amounts import by_overlap
from .features import Features, holds_lines, zone_overlaps
from .pixels import PixelWeights
from .plane import Overlaps, Plane
from .summaries import WHICH_STATISTIC
from .weighted import weighted_partial

COVERED, AREA_MEAN = "covered_km2", "area_mean"
OF_ZONES = (*BY_OVERLAP, AREA_MEAN)

_BY_MEANING = {
    "mean": (Kind.DENSITY, Kind.MEAN, Kind.DERIVED),
    "std": (Kind.DEVIATION,),
    "mode": (Kind.CLASS,),
}
_NOISE = 1e-9  # of a cell: a zone that has less of it only touches its rim
_WORTH_SAYING = 1e-4  # of a total


class CellValues:
    """Holds rows of cells, of any levels, with the statistics wanted of their columns."""

    def __init__(
        self,
        grid: RhombicGrid,
        table: CellColumns,
        agg: Agg,
        warn: Callable[[str], None],
        stored: Mapping[str, str] = {},
    ) -> None:
        """``stored`` has the table's own names for those that ``agg`` spells in another way."""
        if not agg:
            raise HealpolyError(
                f"there is no default statistic: name one for each {Hint.COLUMN}, {WHICH_STATISTIC}"
            )
        self.grid, self.agg, self.warn, cells = grid, checked_agg(agg, OF_ZONES), warn, table.cells
        table = table.with_amounts(
            {stored.get(name, name): by_overlap(own) for name, own in self.agg.items()}
        )
        table = counted_once(table, table.by)
        if not len(cells):  # a target without cells still refers to the first row
            empty = table.columns
            table = table._replace(
                columns=LazyColumns(empty, lambda name: take_or_missing(empty[name], np.array([-1])))
            )
        self.table, self.stored = table, {name: stored.get(name, name) for name in self.agg}
        self.cell_km2 = table.cell_km2()
        self._keeps_name = {name for name, statistics in agg.items() if isinstance(statistics, str)}
        self._by_meaning = {
            (name, statistic)
            for name, statistics in self.agg.items()
            for statistic in statistics
            if _goes_by_meaning(table, self.stored[name], statistic, warn)
        }
        self._values = {name: table.columns[own] for name, own in self.stored.items()}
        for name in (name for name, statistics in self.agg.items() if NEED_TALLY.issuperset(statistics)):
            self._values[name] = self._values[name].labelled()  # once, and not for each block
        levels = grid.level(cells)
        self._by_level = {}
        for level in distinct(levels[cells != 0]).tolist():
            rows = np.flatnonzero(levels == level)
            nested, order = sort_with_order(grid.to_nested(cells[rows]), grid.num_cells(level))
            self._by_level[level] = nested, rows[order]

    @property
    def levels(self) -> list[int]:
        return list(self._by_level)

    def nested(self, level: int) -> np.ndarray:
        return self._by_level[level][0]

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
        return [name for name in self.columns([], np.ones(1)) if name != COVERED]

    def pieces(self, level: int, found: Overlaps) -> CellPieces:
        nested, rows = self._by_level[level]
        first = np.searchsorted(nested, found.low)
        counts = np.searchsorted(nested, found.high) - first
        place, stretch = counted(first, counts), owners(counts)
        return CellPieces(
            found.feature[stretch], rows[place], found.extent[stretch], starts_of_runs(nested)[place]
        )

    def result_name(self, name: str, statistic: str) -> str:
        return name if name in self._keeps_name else f"{name}_{statistic}"

    def columns(
        self, parts: Sequence[CellPieces], target_km2: np.ndarray, scale: np.ndarray | None = None
    ) -> dict[str, Column]:
        """Give a row for each target.

        The shares of each of the table's rows are multiplied by its ``scale``.
        """
        everyone = np.arange(len(target_km2))
        nothing = CellPieces(everyone, everyone * 0, np.zeros(len(everyone)), np.zeros(len(everyone), bool))
        target, row, km2, is_first = map(np.concatenate, zip(nothing, *parts))
        groups, share, result = Groups([target], [len(everyone)]), km2 / self.cell_km2[row], {}
        pieces = self.table.take(row)
        regrouping = Regrouping(pieces, groups, target_km2, share if scale is None else share * scale[row])
        for name, statistics in self.agg.items():
            own = self.stored[name]
            by_area = {
                each: "mean" if each == AREA_MEAN else each
                for each in statistics
                if (name, each) not in self._by_meaning
            }
            if by_area:
                extent = np.minimum(km2, share * _km2_with_data(pieces, own))
                partial = weighted_partial(name, by_area.values(), self._values[name], row, extent, share)
                partial = merge(name, [partial], groups)
            for statistic in statistics:
                if statistic == "shares":
                    shares = shares_of(name, partial, every_class=True).items()
                    result.update({f"{name}_share_{label}": each for label, each in shares})
                elif statistic in by_area:
                    result[self.result_name(name, statistic)] = finished(by_area[statistic], partial)
                else:
                    combined = regrouping.total if statistic == "sum" else regrouping.column
                    result[self.result_name(name, statistic)] = combined(own)
        return {**result, COVERED: Numbers(groups.total(km2 * is_first))}


def _goes_by_meaning(table: CellColumns, name: str, statistic: str, warn: Callable[[str], None]) -> bool:
    """Say whether a statistic is combined as in a rollup. Warn where it will not be what its name says."""
    if name not in table.meanings:
        if name in table.columns and statistic != "sum":  # a category
            return False
        table.require(name)
    meaning = table.meanings[name]
    if statistic == "sum":
        parts = [
            table.meanings.get(each, meaning) for each in meaning.of if meaning.statistic == "difference"
        ]
        if meaning.statistic and any(each.kind is not Kind.TOTAL for each in parts or [meaning]):
            total = (
                f", or the sum of {meaning.weight}" if meaning.kind is Kind.DENSITY and meaning.weight else ""
            )
            warn(
                f"{name} is no total ({meaning.text()}), so its sum changes with the level: take its "
                f"mean{total}"
            )
        return True
    if meaning.kind not in _BY_MEANING.get(statistic, ()):
        return False
    if cause := obstacle(table, name):
        warn(f"the {statistic} of {name} is only an estimate, since {cause}")
    return not cause or statistic == "mean"


def _km2_with_data(table: CellColumns, name: str) -> np.ndarray | float:
    """Give the part of each cell that a value stands for: a coastal cell's mean stands for its land alone."""
    meaning = table.meanings.get(name)
    extent = (
        meaning.weight if meaning and meaning.over == "area" else "" if meaning and meaning.over else AREA
    )
    if extent == name or extent not in table.meanings or not table.holds_numbers(extent):
        return table.cell_km2()
    km2 = table.floats(extent)
    return np.where(np.isnan(km2), table.cell_km2(), np.maximum(km2, 0))


class CellPieces(NamedTuple):
    target: np.ndarray  # a zone, or a run of pixels
    row: np.ndarray
    km2: np.ndarray
    is_first: np.ndarray  # of the rows of its cell


class ZoneRows(NamedTuple):
    zone: np.ndarray
    columns: dict[str, Column]


def zone_rows(values: CellValues, zones: Features, keep_totals: bool = False) -> ZoneRows:
    """Give a row for each zone; or, where the cells are split by categories, for each zone and category."""
    if holds_lines(zones.shapes):
        raise HealpolyError(
            "the zones are lines, which have no area: give polygons, such as buffers round them"
        )
    table, count = values.table, zones.shapes.features
    parts, zone_km2 = [], np.ones(count)
    for level in values.levels:
        found, zone_km2 = zone_overlaps(Plane(values.grid, level), zones, values.nested(level))
        parts.append(values.pieces(level, found))

    rows = len(values.cell_km2)
    in_zones = (
        sum((np.bincount(part.row, part.km2, rows) for part in parts), np.zeros(rows)) / values.cell_km2
    )
    scale = 1 / np.where(in_zones > _NOISE, in_zones, 1) if keep_totals else None
    if not keep_totals:
        _say_what_is_lost(values, in_zones)
    if not table.by or not parts:
        return ZoneRows(np.arange(count), values.columns(parts, zone_km2, scale))
    groups, categories = grouped_by_category([table.columns[name] for name in table.by], rows)
    kind, kind_count = groups.of_each_row(), len(groups.sizes)
    parts = [
        part._replace(target=part.target * kind_count + kind[part.row], is_first=np.ones(len(part.row), bool))
        for part in parts
    ]
    zone, kind = np.divmod(np.arange(count * kind_count), kind_count)
    named: dict[str, Column] = {name: each.take(kind) for name, each in zip(table.by, categories)}
    return ZoneRows(zone, {**named, **values.columns(parts, zone_km2[zone], scale)})


def _say_what_is_lost(values: CellValues, in_zones: np.ndarray) -> None:
    """``in_zones`` is the share of each row's cell that lies in some zone."""
    table, touched = values.table, in_zones > _NOISE
    for name in (values.stored[name] for name, statistics in values.agg.items() if "sum" in statistics):
        meaning = table.meanings[name]
        if meaning.kind is Kind.TOTAL or not meaning.statistic:
            amounts = np.abs(np.nan_to_num(table.floats(name)[touched]))
            lost = amounts @ np.maximum(1 - in_zones[touched], 0)
            if lost > _WORTH_SAYING * amounts.sum():
                percent = float(f"{100 * lost / amounts.sum():.2g}")
                values.warn(
                    f"{percent:g}% of {name} in the cells that the zones touch falls outside "
                    f"the zones, and is left out: {Hint.KEEP_TOTALS} keeps it"
                )


def pixel_layers(values: CellValues, weights: PixelWeights) -> dict[str, np.ndarray]:
    """Give an array of the pixels' shape for each statistic, with NaN for no data.

    The cells must be of one level.
    """
    nested = weights.nested[weights.slot]
    pieces = values.pieces(values.levels[0], Overlaps(weights.run, nested, nested + 1, weights.km2))
    found, layers = values.columns([pieces], weights.run_km2), {}
    totals = {
        values.result_name(name, "sum") for name, statistics in values.agg.items() if "sum" in statistics
    }
    del found[COVERED]
    for name, column in found.items():
        if (numbers := as_floats(column)) is None:
            raise HealpolyError(
                f"{name!r} is text, which a raster cannot hold: take shares, or use numbers as codes"
            )
        of_runs = np.where(weights.run_km2 > 0, numbers, np.nan)
        layer = np.repeat(of_runs / weights.run_sizes if name in totals else of_runs, weights.lengths)
        layers[name] = (
            layer * weights.sizes if name in totals and weights.sizes is not None else layer
        ).reshape(weights.shape)
    return layers

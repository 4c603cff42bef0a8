"""Features' overlaps with cells, and the statistics of their attributes by cell."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..engine.checks import refuse_too_many
from ..engine.grouping import Groups, counted, distinct, starts_of_runs
from ..errors import HealpolyError
from ..hints import Hint
from ..index.cells.hierarchy import nested_to_ids
from ..index.cells.surface_grid import constants_of
from ..index.geometry.reproject import EdgeRule, ends_in_degrees, followed_to_degrees
from ..index.geometry.rims import extents, oriented_edges
from ..index.geometry.shapes import LINE, Shapes
from ..index.regions import ranges
from ..index.regions.boundary import cells_along
from ..index.regions.cover import feature_batches
from ..statistics.binning import Summary
from ..statistics.columns import Column
from ..statistics.meanings import AREA, LENGTH
from ..statistics.partials import Partial
from ..statistics.table import CellColumns
from ..statistics.text_amounts import TextAmounts, by_overlap, with_classes_as_written
from ..values.findings import Findings
from .arcs import chains_of_straight
from .chain_entries import chain_entries
from .entries import Entries
from .lines import line_overlaps
from .plane import Overlaps, Plane
from .polygons import polygon_overlaps
from .rings import geodesic_chains
from .sparse import FewCells
from .summaries import (
    FEATURES,
    OverlapPlan,
    OverlapSummaries,
    merged,
    overlap_result,
)
from .weighted import weighted_partial

_LINE_ERROR = 1e-6  # degrees: lines are followed at least so closely, or their length would suffer
_SMALL_DEGREES, _SMALL_CELLS = 10, 32  # the width of a polygon whose inside is listed cell by cell
_EDGES_PER_BLOCK = 1 << 15
# Zones go by their whole boundary unless it meets more cells than so many for each row, and so many besides.
_FEW_CELLS, _SHORT_BOUNDARY = 4, 1 << 18
_FINEST_ERROR = 1e-9  # degrees, or 0.1 mm: a continent's curved edges are followed no closer


class Features(NamedTuple):
    shapes: Shapes  # in their own CRS
    edge_rule: EdgeRule
    valid: np.ndarray  # the polygons that GEOS finds valid; False is always safe


def holds_lines(shapes: Shapes, first_feature: int = 0) -> bool | None:
    """Give True for lines, False for polygons, and None if all are empty.

    A polygon's stray lines do not count.
    """
    kinds = np.zeros(shapes.features, int)
    kinds[shapes.point_feature] = 1
    kinds[shapes.edge_feature] = 2
    kinds[shapes.edge_feature[shapes.edge_polygon != LINE]] = 3
    if (kinds == 1).any():
        raise HealpolyError(
            f"geometry {first_feature + (kinds == 1).argmax()} is a point, which has neither area nor "
            f"length: {Hint.POINTS_APART}"
        )
    if (kinds == 2).any() and (kinds == 3).any():
        raise HealpolyError(MIXED)
    return bool((kinds == 2).any()) if kinds.any() else None


MIXED = "there are both lines and polygons, whose lengths and areas do not add up: take each kind apart"


def feature_overlaps(plane: Plane, features: Features) -> Overlaps:
    """A feature without area or length is in the cell of its first vertex, with an extent of 0."""
    lines = holds_lines(features.shapes, features.edge_rule.first_feature)
    if lines is False and features.edge_rule.edges in ("geodesic", "spherical"):
        small, rest = _small_geodesic_overlaps(plane, features)
        found = Overlaps.joined([small, _any_overlaps(plane, rest, lines)])
        return (
            found.take(np.argsort(found.feature, kind="stable")) if len(rest.shapes.edge_feature) else found
        )
    return _any_overlaps(plane, features, lines)


def _small_geodesic_overlaps(plane: Plane, features: Features) -> tuple[Overlaps, Features]:
    """Give the overlaps of the small valid polygons, and the features less those.

    Their edges bend so little that they are as valid as GEOS found them, so their true rim is not sought.
    """
    shapes, edge_rule, valid = features
    ends = shapes._replace(edges=ends_in_degrees(shapes, edge_rule)).with_edges(shapes.edge_polygon != LINE)
    (west, east), (south, north) = extents(ends, 0), extents(ends, 1)
    width = np.maximum((east - west) * np.cos(np.radians(south)), north - south)
    cell_width = math.degrees(math.sqrt(plane.cell_km2) * 1e3 / constants_of(plane.grid).radius)
    is_small = (
        valid & (east - west < _SMALL_DEGREES) & (width < min(_SMALL_DEGREES, _SMALL_CELLS * cell_width))
    )
    edges, feature = oriented_edges(ends.with_edges(is_small[ends.edge_feature]), valid)
    starts = distinct(np.searchsorted(feature, feature[::_EDGES_PER_BLOCK])).tolist()
    parts = []
    for block in map(slice, starts, [*starts[1:], None]):
        chains = geodesic_chains(plane, edges[:, block], feature[block], edge_rule.edges == "spherical")
        parts.append(_by_cell(plane, chain_entries(plane, chains), shapes.features))
    found = Overlaps.joined(parts)
    is_left = np.bincount(found.feature, minlength=shapes.features) == 0
    return found, features._replace(shapes=shapes.with_edges(is_left[shapes.edge_feature]))


def _any_overlaps(plane: Plane, features: Features, lines: bool | None) -> Overlaps:
    error = min(plane.tolerance, _LINE_ERROR) if lines else plane.tolerance
    shapes = followed_to_degrees(features.shapes, features.edge_rule, plane.grid, error)
    # GEOS judges straight edges.
    valid = features.valid & (features.edge_rule.edges in (None, "planar"))
    parts = []
    for start, stop in feature_batches(plane.grid, shapes, plane.level):
        batch = shapes.part(start, stop)
        found = line_overlaps(plane, batch) if lines else polygon_overlaps(plane, batch, valid[start:stop])
        found = _with_degenerate(plane, batch, found)
        parts.append(found._replace(feature=found.feature + start))
    return Overlaps.joined(parts)


def zone_overlaps(plane: Plane, zones: Features, nested: np.ndarray) -> tuple[Overlaps, np.ndarray]:
    """Give polygons' overlaps with at least the cells ``nested``, and each polygon's whole area in km²."""
    count, ends = zones.shapes.features, ends_in_degrees(zones.shapes, zones.edge_rule)
    if cells_along(plane.grid, ends, plane.level).sum() < _FEW_CELLS * len(nested) + _SHORT_BOUNDARY:
        found = feature_overlaps(plane, zones)
        return found, found.totals(count)
    shapes = followed_to_degrees(
        zones.shapes, zones.edge_rule, plane.grid, max(plane.tolerance, _FINEST_ERROR)
    )
    valid = zones.valid & (zones.edge_rule.edges in (None, "planar"))
    edges, feature = oriented_edges(shapes.with_edges(shapes.edge_polygon != LINE), valid)
    entries, areas = FewCells(plane, nested).entries(chains_of_straight(plane, edges, feature), count)
    return _by_cell(plane, entries, count), areas * plane.cell_km2


def _by_cell(plane: Plane, entries: Entries, features: int) -> Overlaps:
    """A cell on the antimeridian is two squares, and a square in a gap is no cell."""
    nested = plane.nested(entries.i, entries.j)
    kept = nested >= 0
    cells = Groups([entries.outline[kept], nested[kept]], [features, plane.grid.num_cells(plane.level)])
    km2 = np.minimum(cells.total(entries.area[kept]), 1) * plane.cell_km2
    return Overlaps(cells.keys[0], cells.keys[1], cells.keys[1] + 1, km2)


def _with_degenerate(plane: Plane, shapes: Shapes, found: Overlaps) -> Overlaps:
    first = np.flatnonzero(starts_of_runs(shapes.edge_feature))
    first = first[np.bincount(found.feature, minlength=shapes.features)[shapes.edge_feature[first]] == 0]
    if not len(first):
        return found
    nested = plane.grid.to_nested(
        plane.grid.cell(shapes.edges[0, first], shapes.edges[1, first], plane.level)
    )
    found = Overlaps.joined(
        [found, Overlaps(shapes.edge_feature[first], nested, nested + 1, np.zeros(len(first)))]
    )
    return found.take(np.argsort(found.feature, kind="stable"))


class OverlapRows(NamedTuple):
    """A row for each feature and cell, ascending."""

    feature: np.ndarray
    nested: np.ndarray
    extent: np.ndarray
    share: np.ndarray  # of the feature


def overlap_rows(found: Overlaps, features: int) -> OverlapRows:
    refuse_too_many(ranges.total_length(found.low, found.high))
    counts, totals = found.high - found.low, found.totals(features)[found.feature]
    share = np.divide(found.extent, totals, out=np.ones(len(totals)), where=totals > 0)
    feature, extent, share = (np.repeat(values, counts) for values in (found.feature, found.extent, share))
    return OverlapRows(feature, counted(found.low, counts), extent, share)


def weight_columns(plane: Plane, features: Features) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Give each row's feature, and the columns of a cover with weights."""
    rows = overlap_rows(feature_overlaps(plane, features), features.shapes.features)
    extents = (
        {LENGTH: rows.extent}
        if holds_lines(features.shapes)
        else {AREA: rows.extent, "fraction": rows.extent / plane.cell_km2}
    )
    return rows.feature, {
        "cell": nested_to_ids(plane.grid, rows.nested, plane.level),
        **extents,
        "share": rows.share,
    }


class FeatureBinner:
    """Takes features in batches. Its memory follows the cells."""

    def __init__(self, plan: OverlapPlan, findings: Findings | None = None) -> None:
        """``findings`` is shared with whoever reads some of the text beforehand."""
        self.plan, self._plane = plan, Plane(plan.grid, plan.level)
        self._findings = findings or Findings()
        self._amounts = TextAmounts({name: by_overlap(own) for name, own in plan.agg.items()}, self._findings)
        self.without_cell = 0
        self._lines: bool | None = None
        self._summaries = OverlapSummaries(plan)

    def add(self, features: Features, values: Mapping[str, Column]) -> None:
        lines = holds_lines(features.shapes, features.edge_rule.first_feature)
        if {lines, self._lines} == {True, False}:
            raise HealpolyError(MIXED)
        self._lines = self._lines if lines is None else lines
        found = feature_overlaps(self._plane, features)
        self.without_cell += features.shapes.features - len(distinct(found.feature))
        rows = overlap_rows(found, features.shapes.features)
        partials = {
            name: weighted_partial(
                name,
                statistics,
                self._amounts.read(name, values[name]),
                rows.feature,
                rows.extent,
                rows.share,
            )
            for name, statistics in self.plan.agg.items()
        }
        categories = [values[name].labelled().take(rows.feature) for name in self.plan.by]
        partials[FEATURES] = Partial({"count": np.ones(len(rows.nested), np.int64)}, None, is_by_overlap=True)
        pieces = Summary(rows.nested, categories, rows.extent, partials)
        self._summaries.add(merged(self.plan, [pieces]))

    def result(self) -> CellColumns:
        plan = self.plan._replace(units={name: self._findings.unit_of(name) for name in self.plan.agg})
        summary = self._summaries.total()
        partials = dict(summary.partials)
        for name, texts in self._findings.texts.items():
            partials[name] = with_classes_as_written(partials[name], texts)
        extent = LENGTH if self._lines else AREA
        return overlap_result(plan, summary._replace(partials=partials), extent, counted=True)

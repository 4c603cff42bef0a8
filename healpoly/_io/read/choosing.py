"""Choose a source's rows by conditions and by a box. Parquet's row groups that cannot match are not read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
import pyarrow as pa

from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.crs import transform_between
from ..._core.index.geometry.geometries import Geometries
from ..._core.index.geometry.shapes import LINE, Box, box_width, in_box
from ..._core.values.findings import Findings
from ..._core.values.reader import Notation
from ..._tables.arrow import array_of, is_text
from ..._tables.conditions import Condition
from ..._tables.locator import Locator
from ..._tables.names import find_column
from .parquet import ParquetSource
from .source import Adapted, Batch, ReadOptions, Source, row_error
from .spatial import described_geometry

if TYPE_CHECKING:
    from ..._tables.column_tests import ColumnTest, Verdict
    from ..._tables.text_values import Origin

_TURNS = range(-1080, 1081, 360)
_LEVEL_OF_DETAIL = 16  # curved edges are followed as finely as cells of this level need


def chosen(source: Source, options: ReadOptions) -> Source:
    """Give the rows that meet ``options.where``. A box is applied later, where the places are known."""
    where = tuple(each for each in options.where if each not in source.applied)
    return _Chosen(source, replace(options, where=where)) if where else source


def origin_of(source: Source, options: ReadOptions, findings: Findings) -> Origin:
    """Give what the readers of a source's text need to know."""
    from ..._tables.text_values import Origin  # slow to import

    return Origin(findings, Notation(source.decimal, options.time_format), source.untyped, source.date_order)


class _Chosen(Adapted):
    def __init__(self, inner: Source, options: ReadOptions) -> None:
        super().__init__(inner)
        self.findings = inner.findings or Findings()
        origin = origin_of(inner, options, self.findings)
        self._tests = [_test_of(condition, inner, options, origin) for condition in options.where]
        self._skips_invalid = options.skip_invalid
        if parquet := parquet_under(inner):
            for test in self._tests:
                room = _may_hold_in(test, inner, parquet, self.findings)
                # A value that one condition asks for may be in the rows that another passes over.
                self.findings.saw_all_rows &= bool(room.all()) or len(self._tests) == 1
                parquet.keep_groups(room)
            self.findings.saw_all_rows &= not options.bbox

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        needed = columns and list(dict.fromkeys([*columns, *(test.name for test in self._tests)]))
        for batch in self.inner.batches(needed):
            verdicts = self._verdicts(batch.table)
            # A value that cannot be compared matters only in a row that no other condition leaves out.
            keep = np.all([verdict.holds | verdict.bad for verdict in verdicts], axis=0)
            self.left_out += len(keep) - int(np.count_nonzero(keep))
            for test, verdict in zip(self._tests, verdicts):
                bad = verdict.bad & keep
                if bad.any() and not self._skips_invalid:
                    value = batch.table[test.name][int(bad.argmax())].as_py()
                    raise row_error(batch, bad, f"{value!r:.60} in column {test.name!r} {verdict.cause}")
                self.malformed_rows += int(bad.sum())
                keep &= ~bad
            yield batch.only(keep)
        self.malformed_rows += self.inner.malformed_rows
        self.left_out += self.inner.left_out

    def _verdicts(self, table: pa.Table) -> list[Verdict]:
        """Prices may be in several currencies, as long as another condition chooses one."""
        arrays = [array_of(table, test.name) for test in self._tests]
        verdicts = [test(array) for test, array in zip(self._tests, arrays)]
        finished = []
        for test, array, verdict in zip(self._tests, arrays, verdicts):
            used = np.ones(len(table), bool)
            for other_test, other in zip(self._tests, verdicts):
                if other_test.name != test.name:
                    used &= other.holds | other.bad
            finished.append(test.in_one_unit(array, verdict, used))
        return finished


def _test_of(condition: Condition, source: Source, options: ReadOptions, origin: Origin) -> ColumnTest:
    from ..._tables.column_tests import ColumnTest  # slow to import

    name = find_column(source.schema.names, condition.column)
    source.refuse_conflicts([name])
    is_time = name.casefold() == (options.time or "").casefold()
    return ColumnTest(condition._replace(column=name), origin, options.keeps_text(name), is_time)


def _may_hold_in(test: ColumnTest, source: Source, parquet: ParquetSource, findings: Findings) -> np.ndarray:
    """Tell for each row group whether its least and greatest values leave room for a match."""
    from ..._tables.comparing import holds

    name, condition = test.name, test.condition
    kind = source.schema.field(name).type
    every_group = np.ones(len(parquet.row_groups), bool)
    if name in (keys := getattr(source, "keys", {})):
        verdict = test(pa.repeat(keys[name], 1).cast(kind))
        return every_group & (verdict.holds | verdict.bad)
    is_as_stored = name in parquet.schema.names and parquet.schema.field(name).type == kind
    has_own_order = getattr(kind, "ordered", False) and condition.is_order
    if not is_as_stored or has_own_order or condition.operator == "!=" or "" in condition.values:
        return every_group

    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    least, greatest, unknown = _extremes(parquet, name, kind)
    if is_text(kind):  # Parquet orders it by the alphabet, even where it holds numbers or dates
        may_mean_more = condition.is_order or any(limit.has_meaning for limit in test.limits)
        if source.untyped or (may_mean_more and not test.keeps_text):
            return every_group
    elif not pa.types.is_temporal(kind) and all(limit.span for limit in test.limits):
        known = greatest.drop_null()
        if (
            not len(known)
            or any(limit.number is None for limit in test.limits)
            or test.takes_for_times(known)
        ):
            return every_group

    room = unknown.copy()
    sign = condition.operator
    for value in condition.values:
        low = sign[0] == ">" or holds(Condition(name, "<" if sign == "<" else "<=", (value,)), least)
        high = sign[0] == "<" or holds(Condition(name, ">" if sign == ">" else ">=", (value,)), greatest)
        room |= low & high
    if not condition.is_order and not room.all():  # the groups passed over have none of its values
        findings.note_met(name, condition.values, ())
        if is_text(kind):
            findings.note_spellings(name, filter(None, [*least.to_pylist(), *greatest.to_pylist()]))
    return room


def _extremes(parquet: ParquetSource, name: str, kind: pa.DataType) -> tuple[pa.Array, pa.Array, np.ndarray]:
    """Give each row group's least and greatest value in the column's type, and where they are unknown."""
    import pyarrow.compute as pc

    # The conditions would take an empty text for a missing one.
    pairs = [None if pair and pair[0] == b"" else pair for pair in parquet.extremes(name)]
    ends = [pa.nulls(len(pairs))] * 2
    with suppress(pa.ArrowException):  # such as an unsigned number, which Parquet stores as a negative one
        raw = [pa.array([pair and pair[end] for pair in pairs], from_pandas=True) for end in (0, 1)]
        if pa.types.is_timestamp(kind):
            stored = pa.timestamp(parquet.time_unit(name), kind.tz)
            # Where summer time ends, the clock goes back, so its extremes may be those of other rows.
            slack = pa.scalar(0 if kind.tz in (None, "UTC") else 7200, pa.duration("s"))
            ends = [pc.subtract(raw[0].cast(stored), slack), pc.add(raw[1].cast(stored), slack)]
        elif pa.types.is_date(kind):
            ends = [each.cast(pa.int32()).cast(pa.date32()) for each in raw]
        elif is_text(kind) or pa.types.is_integer(kind) or kind in (pa.float32(), pa.float64(), pa.bool_()):
            ends = [each.cast(kind) for each in raw]
    unknown = np.any([each.is_null().to_numpy(zero_copy_only=False) for each in ends], axis=0)
    return ends[0], ends[1], unknown


def parquet_under(source: Source) -> ParquetSource | None:
    """Give the Parquet file that a source's rows come from, if they come from one."""
    while isinstance(source, Adapted):
        source = source.inner
    return source if isinstance(source, ParquetSource) else None


def skip_groups_outside(source: Source, locator: Locator, box: Box) -> None:
    """Go by the extremes of the columns of degrees, or of GeoParquet's covering."""
    parquet = parquet_under(source)
    if not parquet or transform_between(locator.crs, locator.target_crs):
        return
    paths = list(locator.columns) * 2
    if (geometry := described_geometry(parquet.schema)) and locator.columns == (geometry.name,):
        covering = cast(dict, geometry.description.get("covering") or {}).get("bbox", {})
        own = [f"{geometry.name}.{axis}" for axis in "xyxy"]  # as GeoArrow stores points
        paths = [
            ".".join(covering.get(key, [path])) for key, path in zip(("xmin", "ymin", "xmax", "ymax"), own)
        ]
    elif len(paths) != 4 or not all(
        name in parquet.schema.names and parquet.schema.field(name).type in (pa.float32(), pa.float64())
        for name in paths
    ):
        return
    west, south, east, north = (
        np.array([pair[end] if pair else np.nan for pair in parquet.extremes(path)], float)
        for path, end in zip(paths, (0, 0, 1, 1))
    )
    far_side = box[0] + box_width(box[0], box[2])
    is_beside = np.all(
        [(west + turn > far_side + 1e-9) | (east + turn < box[0] - 1e-9) for turn in _TURNS], axis=0
    )
    # A group with a coordinate off the globe is read, so that it is reported.
    is_sound = (south >= -90) & (north <= 90) & (west >= -360) & (east <= 360)
    parquet.keep_groups(~(is_sound & (is_beside | (south > box[3]) | (north < box[1]))))


def meet_box(features: Geometries, box: Box, grid: SurfaceGrid) -> np.ndarray:
    """Tell which features have a point in the box: on their rim, or else the box's corner within them."""
    import shapely

    shapes = features.shapes(grid, min(grid.max_level, _LEVEL_OF_DETAIL))
    found = np.zeros(shapes.features, bool)
    found[shapes.point_feature[in_box(shapes.points[0], shapes.points[1], box)]] = True
    (west, south, east, north), (x0, y0, x1, y1) = box, shapes.edges
    near = np.flatnonzero((np.maximum(y0, y1) >= south) & (np.minimum(y0, y1) <= north))
    edges = shapely.linestrings(shapes.edges[:, near].T.reshape(-1, 2, 2))
    corners = np.array([(west, south), (west + box_width(west, east), north)])
    boxes = shapely.envelope(shapely.multipoints([corners + np.array([turn, 0]) for turn in _TURNS]))
    found[shapes.edge_feature[near[shapely.STRtree(edges).query(boxes, "intersects")[1]]]] = True
    crossing = np.flatnonzero(((y0 <= south) != (y1 <= south)) & (shapes.edge_polygon != LINE))
    x = (x0 + (x1 - x0) * (south - y0) / np.where(y0 == y1, 1, y1 - y0))[crossing]
    for turn in _TURNS:
        passed = crossing[x > west + turn]
        is_odd = np.bincount(shapes.edge_polygon[passed])[shapes.edge_polygon[passed]] % 2 == 1
        found[shapes.edge_feature[passed[is_odd]]] = True
    return found

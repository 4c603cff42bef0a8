"""Choose a source's rows by conditions and by a box. Parquet's row groups that cannot match are not read."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.hints import Hint
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.crs import transform_between
from ..._core.index.geometry.geometries import Geometries
from ..._core.index.geometry.shapes import LINE, Box, box_width, in_box
from ..._core.times.dates import NOT_A_TIME
from ..._tables.arrow import array_of, is_text
from ..._tables.conditions import Condition, has_zone, is_number, moment_of
from ..._tables.locator import Locator
from ..._tables.names import find_column
from .parquet import ParquetSource
from .source import Adapted, Batch, ReadOptions, Source
from .spatial import described_geometry

_TURNS = range(-1080, 1081, 360)
_LEVEL_OF_DETAIL = 16  # curved edges are followed as finely as cells of this level need


def chosen(source: Source, options: ReadOptions) -> Source:
    """Give the rows that meet ``options.where``. A box is applied later, where the places are known."""
    where = tuple(each for each in options.where if each not in source.applied)
    return _Chosen(source, replace(options, where=where)) if where else source


class _Chosen(Adapted):
    def __init__(self, inner: Source, options: ReadOptions) -> None:
        super().__init__(inner)
        self._tests = [ColumnTest(condition, inner, options) for condition in options.where]
        self._skips_invalid = options.skip_invalid
        if parquet := parquet_under(inner):
            for test in self._tests:
                parquet.keep_groups(test.may_hold_in(parquet))

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        needed = columns and list(dict.fromkeys([*columns, *(test.name for test in self._tests)]))
        for batch in self.inner.batches(needed):
            results = [test(array_of(batch.table, test.name)) for test in self._tests]
            # A value that cannot be compared matters only in a row that no other condition leaves out.
            keep = np.all([found | bad for found, bad, _ in results], axis=0)
            self.left_out += len(keep) - int(np.count_nonzero(keep))
            for test, (_, bad, cause) in zip(self._tests, results):
                if (bad := bad & keep).any() and not self._skips_invalid:
                    row = int(bad.argmax())
                    value = f"{batch.table[test.name][row].as_py()!r:.60} in column {test.name!r}"
                    raise HealpolyError(f"{batch.place_of(row)}: {value} {cause} ({Hint.SKIP_ROWS})")
                self.malformed_rows += int(bad.sum())
                keep &= ~bad
            yield batch.only(keep)
        self.malformed_rows += self.inner.malformed_rows
        self.left_out += self.inner.left_out


class ColumnTest:
    """One condition through the batches of one file. The first values of text settle what it holds."""

    def __init__(self, condition: Condition, source: Source, options: ReadOptions) -> None:
        from ..._tables.time_text import TextTimes

        self.name = find_column(source.schema.names, condition.column)
        if self.name in source.conflicts:
            raise HealpolyError(source.conflicts[self.name])
        self._condition, self._source = condition._replace(column=self.name), source
        self._decimal = source.decimal
        self._times = TextTimes(self.name, options.time_format, source.date_order)
        values = list(filter(None, condition.values))
        self._has_numbers = all(map(is_number, values))
        self._has_times = bool(values) and all(moment_of(value) is not None for value in values)
        self._holds_times = self._holds_numbers = self._is_settled = False

    def __call__(self, array: pa.Array) -> tuple[np.ndarray, np.ndarray, str]:
        """Give where the condition holds, where a value has no place in the column's order, and why."""
        from ..._tables.comparing import holds

        condition, no_row = self._condition, np.zeros(len(array), bool)
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        if not self._is_settled:
            self._settle(array)
        if self._holds_times:
            times = self._times.read(array)
            clock = (times.in_utc() if any(map(has_zone, condition.values)) else times).first
            return condition.holds(clock), times.unreadable & condition.is_order, NOT_A_TIME
        if self._holds_numbers:
            return self._of_numbers(array)
        if self._source.untyped and is_text(array.type):
            import pyarrow.compute as pc

            array = pc.utf8_trim_whitespace(array)
            if {value.lower() for value in condition.values} <= {"true", "false", ""}:  # as True or TRUE
                condition = condition._replace(values=tuple(map(str.lower, condition.values)))
                array = pc.ascii_lower(array)
        return holds(condition, array), no_row, ""

    def _settle(self, array: pa.Array) -> None:
        from ..._tables.number_text import without_missing
        from .text.values import are_mostly_numbers

        present = without_missing(array).drop_null() if is_text(array.type) else array.drop_null()
        self._is_settled = len(present) > 0
        is_numeric = pa.types.is_integer(array.type) or pa.types.is_floating(array.type)
        is_order = self._condition.is_order
        if is_text(array.type) and self._is_settled:
            is_numeric = are_mostly_numbers(present, self._decimal)
            self._holds_numbers = is_numeric and (self._source.untyped or is_order)
        elif is_text(array.type):  # so far it holds only words such as NA
            self._holds_numbers = is_order and (self._has_numbers or self._has_times)
        if is_numeric:  # as 20201231 is a date to the condition date>=2020-06
            may_be_times = self._has_times and not self._has_numbers
        else:
            may_be_times = is_text(array.type) and (self._has_times or is_order)
        self._holds_times = may_be_times and self._times.fits(present[:1000])

    def _of_numbers(self, text: pa.Array) -> tuple[np.ndarray, np.ndarray, str]:
        """Words, and codes such as 0035, are equal only to the same text."""
        import pyarrow.compute as pc

        from ..._tables.comparing import holds
        from .text.values import CODE, read_numbers

        condition, (numbers, parsed) = self._condition, read_numbers(text, self._decimal)
        bad = np.zeros(len(text), bool) if parsed.bad is None else parsed.bad
        if condition.is_order:
            return holds(condition, numbers), bad, parsed.cause
        plain = tuple(v for v in condition.values if not v or (is_number(v) and not re.match(CODE, v)))
        text = pc.utf8_trim_whitespace(text)
        is_code = pc.match_substring_regex(text, CODE).fill_null(False).to_numpy(zero_copy_only=False)
        equal = holds(Condition(self.name, "=", plain), numbers) & ~bad & ~is_code
        equal |= holds(condition._replace(operator="="), text)
        return equal == (condition.operator == "="), np.zeros(len(text), bool), ""

    def may_hold_in(self, parquet: ParquetSource) -> np.ndarray:
        """Tell for each row group whether its least and greatest values leave room for a match."""
        from ..._tables.comparing import holds

        condition, kind = self._condition, self._source.schema.field(self.name).type
        every_group = np.ones(len(parquet.row_groups), bool)
        if self.name in (keys := getattr(self._source, "keys", {})):
            found, bad, _ = self(pa.repeat(keys[self.name], 1).cast(kind))
            return every_group & (found | bad)
        is_as_stored = self.name in parquet.schema.names and parquet.schema.field(self.name).type == kind
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        if is_text(kind):  # Parquet orders it by the alphabet, even where it holds numbers or dates
            is_ordered = not (condition.is_order or self._has_times or self._source.untyped)
        else:
            is_ordered = pa.types.is_temporal(kind) or self._has_numbers or not self._has_times
        if not (is_as_stored and is_ordered) or condition.operator == "!=" or "" in condition.values:
            return every_group
        least, greatest, unknown = _extremes(parquet, self.name, kind)
        room = unknown.copy()
        for value in condition.values:
            sign = condition.operator
            low = sign[0] == ">" or holds(Condition(self.name, "<" if sign == "<" else "<=", (value,)), least)
            high = sign[0] == "<" or holds(
                Condition(self.name, ">" if sign == ">" else ">=", (value,)), greatest
            )
            room |= low & high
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

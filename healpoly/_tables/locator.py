"""Where a table's rows are: which columns hold the place, and their longitudes and latitudes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .._core.engine.checks import FARTHEST_LONGITUDE, SWAPPED_AXES
from .._core.errors import HealpolyError
from .._core.hints import Hint
from .._core.index.cells.surface_grid import SurfaceGrid, constants_of
from .._core.index.geometry.crs import (
    CrsLike,
    agreed_crs,
    crs_text,
    from_geocentric,
    is_geocentric,
    is_in_degrees,
    transform_between,
)
from .._core.values.numbers import DecimalMark
from . import geometry
from .arrow import Table, array_of, decoded, is_text, to_numpy
from .kinds import is_instance, names_of
from .names import find_coordinates

_LEAST_METRES = 1000  # smaller coordinates, and equal ones, are more likely marks such as −999


class Places(NamedTuple):
    """NaN where a row has no coordinates or bad ones."""

    lon: np.ndarray
    lat: np.ndarray
    bad: np.ndarray | None
    cause: str  # of the first bad row
    x: np.ndarray  # in the table's own CRS
    y: np.ndarray

    def only(self, rows: np.ndarray) -> Places:
        return Places(self.lon[rows], self.lat[rows], None, "", self.x[rows], self.y[rows])


class Locator(NamedTuple):
    columns: tuple[str, ...]  # x and y, or one of geometry
    crs: str | None
    target_crs: str
    decimal: DecimalMark = DecimalMark()
    edges: str | None = None  # what the table says of its geometry
    encoding: str = "wkb"

    @classmethod
    def of(
        cls,
        table: Table,
        grid: SurfaceGrid,
        lon: str | None,
        lat: str | None,
        crs: CrsLike | None,
        hint: str = str(Hint.NAME_COORDINATES),
    ) -> Locator:
        """Geometry comes before columns that only have the usual names."""
        own = None
        if isinstance(table, (pa.Table, pa.Schema)):
            own = geometry.geometry_column(getattr(table, "schema", table))
        elif is_instance(table, "geopandas", "GeoDataFrame") and table.active_geometry_name in table:
            own = geometry.GeometryColumn(table.active_geometry_name, crs_text(table.crs))
        if own and lon is None and lat is None:
            return cls(
                (own.name,),
                agreed_crs(own.crs, crs),
                constants_of(grid).crs,
                edges=own.edges,
                encoding=own.encoding,
            )
        return cls(find_coordinates(names_of(table), lon, lat, hint), crs_text(crs), constants_of(grid).crs)

    def degrees(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        return self.good_places(table)[:2]

    def good_places(self, table: Table) -> Places:
        """Raise for the first bad row."""
        places = self.places(table)
        if places.bad is not None:
            raise HealpolyError(f"at position {places.bad.argmax()}, {places.cause}")
        return places

    def places(self, table: Table) -> Places:
        faults: list[tuple[np.ndarray, str]] = []
        if len(self.columns) == 1:
            x, y = self._points(table, faults)
        else:
            x, y = (
                self._numbers(table, name, axis, faults) for name, axis in zip(self.columns, ("EW", "NS"))
            )
        lon, lat = x, y
        if len(self.columns) == 1 and self.crs and is_geocentric(self.crs):
            xyz = geometry.with_heights(self.geometries(table)[0], x, y)
            lon, lat = from_geocentric(xyz, self.crs, self.target_crs).T
        elif transform := transform_between(self.crs, self.target_crs):
            present = ~(np.isnan(x) | np.isnan(y))
            lon, lat = np.full(len(x), np.nan), np.full(len(x), np.nan)
            lon[present], lat[present] = transform(x[present], y[present])
            if (off := present & ~(np.isfinite(lon) & np.isfinite(lat))).any():
                point = f"({x[off.argmax()]:g}, {y[off.argmax()]:g})"
                faults.append(
                    (off, f"{point} is off the globe in its CRS: check the CRS and the order of the axes")
                )
        for values, name, limit in ((lat, "latitude", 90), (lon, "longitude", FARTHEST_LONGITUDE)):
            if len(values) and not -limit <= values.min() <= values.max() <= limit:
                beyond = np.abs(values) > limit
                if beyond.any():
                    cause = f"{name} {values[beyond.argmax()]:.12g} is beyond ±{limit}"
                    faults.append(
                        (beyond, f"{cause}. {self._advice(x[beyond.argmax()], y[beyond.argmax()])}")
                    )
        if not faults:
            return Places(lon, lat, None, "", x, y)
        bad = np.any([rows for rows, _ in faults], axis=0)
        cause = min(faults, key=lambda fault: fault[0].argmax())[1]
        return Places(np.where(bad, np.nan, lon), np.where(bad, np.nan, lat), bad, cause, x, y)

    def _advice(self, x: float, y: float) -> str:
        if x == y or not _LEAST_METRES <= max(abs(x), abs(y)) < np.inf or not is_in_degrees(self.crs):
            return SWAPPED_AXES
        return f"If these are eastings and northings, name their CRS with {Hint.ARGUMENT('crs')}"

    def geometries(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """Give the one geometry column as shapely objects, and where it cannot be read."""
        import shapely

        values = table[self.columns[0]]
        if not isinstance(table, pa.Table):
            objects = np.asarray(values.array)
            if values.dtype.name == "geometry" or shapely.is_valid_input(objects).all():
                return objects, np.zeros(len(objects), bool)
        return geometry.to_shapely(array_of(table, self.columns[0]), self.encoding)

    def _points(self, table: Table, faults: list[tuple[np.ndarray, str]]) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(table, pa.Table) and (plain := geometry.plain_points(array_of(table, self.columns[0]))):
            return plain
        geometries, unreadable = self.geometries(table)
        if unreadable.any():
            value = array_of(table, self.columns[0])[unreadable.argmax()].as_py()
            faults.append((unreadable, f"{value!r:.60} in column {self.columns[0]!r} is not WKT or WKB"))
        return geometry.point_coordinates(geometries)

    def _numbers(
        self, table: Table, name: str, hemispheres: str, faults: list[tuple[np.ndarray, str]]
    ) -> np.ndarray:
        array = decoded(array_of(table, name))
        if is_text(array.type):
            from .number_text import parse

            parsed = parse(array, self.decimal, hemispheres if is_in_degrees(self.crs) else "")
            if parsed.bad is not None:
                value = array[parsed.bad.argmax()].as_py()
                faults.append((parsed.bad, f"{value!r:.60} in column {name!r} {parsed.cause}"))
            return parsed.values
        kinds = pa.types.is_floating, pa.types.is_integer, pa.types.is_decimal, pa.types.is_null
        if not any(is_kind(array.type) for is_kind in kinds):
            raise HealpolyError(f"column {name!r} is of type {array.type}, which cannot hold a coordinate")
        return to_numpy(array)

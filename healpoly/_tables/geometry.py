"""Arrow's geometry columns: which one it is, its CRS, and its values as coordinates or shapely objects."""

from __future__ import annotations

import json
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .._core.engine.checks import first_bad
from .._core.errors import HealpolyError, NotPointsError
from .._core.hints import Hint
from .._core.index.geometry.crs import PLAIN_DEGREES
from .arrow import is_text

_WKB_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])
_NATIVE = ("point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon")
_BINARY = (pa.binary(), pa.large_binary(), pa.binary_view())


class GeometryColumn(NamedTuple):
    name: str
    crs: str | None
    edges: str | None = None  # "spherical" or "geodesic" where the table says so
    encoding: str = "wkb"  # or one of GeoArrow's native ones, such as "polygon"


def geometry_column(schema: pa.Schema) -> GeometryColumn | None:
    """Give an Arrow table's geometry, by GeoParquet's metadata or GeoArrow's."""
    try:
        if geo := (schema.metadata or {}).get(b"geo"):
            described = json.loads(geo)
            name = described["primary_column"]
            if name in schema.names:
                column = {"crs": "OGC:CRS84", **described["columns"][name]}
                return _described(name, column, column.get("encoding", "wkb"))
        for field in schema:
            extension, serialised = _extension_of(field)
            if extension.startswith(("geoarrow.", "ogc.wkb")):
                return _described(field.name, json.loads(serialised or "{}"), extension.rpartition(".")[2])
    except (ValueError, KeyError, TypeError, AttributeError):
        raise HealpolyError("the geometry's metadata is not valid: write the file again") from None
    return None


def _extension_of(field: pa.Field) -> tuple[str, bytes]:
    """Once a package has registered the type, its metadata moves from the field into the type."""
    if isinstance(field.type, pa.ExtensionType):
        return field.type.extension_name, field.type.__arrow_ext_serialize__()
    metadata = field.metadata or {}
    return metadata.get(b"ARROW:extension:name", b"").decode(), metadata.get(b"ARROW:extension:metadata", b"")


def _described(name: str, column: dict, encoding: str) -> GeometryColumn:
    crs, edges = column.get("crs"), column.get("edges") or "planar"
    if isinstance(crs, dict):
        code = "{authority}:{code}".format_map({"authority": "", "code": "", **crs.get("id", {})})
        crs = code if code in PLAIN_DEGREES else json.dumps(crs)
    # GeoArrow's other names are those of formulas for the one geodesic.
    edges = {"planar": None, "spherical": "spherical"}.get(edges, "geodesic")
    return GeometryColumn(name, crs, edges, encoding.lower())


def to_shapely(array: pa.Array, encoding: str = "wkb") -> tuple[np.ndarray, np.ndarray]:
    """Read WKB, WKT or GeoArrow's native encodings, and tell where a value cannot be read."""
    import shapely

    from .text_arrays import without_missing

    array = getattr(array, "storage", array)
    if is_text(array.type):
        import pyarrow.compute as pc

        array = pc.replace_substring_regex(without_missing(array), r"(?i)^SRID=4326;", "")
    elif array.type not in (*_BINARY, pa.null()):
        return _native_to_shapely(array, encoding), np.zeros(len(array), bool)
    values = np.array(array.to_pylist(), object)
    geometries = (shapely.from_wkt if is_text(array.type) else shapely.from_wkb)(values, on_invalid="ignore")
    return geometries, shapely.is_missing(geometries) & array.is_valid().to_numpy(zero_copy_only=False)


def _native_to_shapely(array: pa.Array, encoding: str) -> np.ndarray:
    import geopandas

    if pa.types.is_struct(array.type) and array.type.get_field_index("x") >= 0:
        encoding = "point"
    if encoding not in _NATIVE:
        raise HealpolyError(f"the geometry is of type {array.type}: store it as WKB")
    field = pa.field("geometry", array.type, metadata={"ARROW:extension:name": f"geoarrow.{encoding}"})
    # A copy, since geopandas overlooks the offset of a slice.
    table = pa.Table.from_arrays([pa.concat_arrays([array])], schema=pa.schema([field]))
    geometries = np.array(geopandas.GeoDataFrame.from_arrow(table).geometry.array, object)
    geometries[array.is_null().to_numpy(zero_copy_only=False)] = None
    return geometries


def plain_points(array: pa.Array) -> tuple[np.ndarray, np.ndarray] | None:
    """Take x and y straight from the buffers, for GeoArrow points or WKB that holds 2D points alone."""
    array = getattr(array, "storage", array)
    if pa.types.is_struct(array.type) and array.type.get_field_index("x") >= 0:
        x, y, *_ = (part.to_numpy(zero_copy_only=False) for part in array.flatten())
        return x, y
    if array.type not in (pa.binary(), pa.large_binary()) or array.null_count or not len(array):
        return None
    _, offsets, data = array.buffers()
    offsets = np.frombuffer(
        offsets, np.int32 if array.type == pa.binary() else np.int64, array.offset + len(array) + 1
    )
    if (np.diff(offsets[array.offset :]) != _WKB_POINT.itemsize).any():
        return None
    points = np.frombuffer(data, _WKB_POINT, len(array), int(offsets[array.offset]))
    return (points["x"].copy(), points["y"].copy()) if (points["kind"] == 1).all() else None


def points_as_wkb(x: np.ndarray, y: np.ndarray) -> pa.Array:
    """Give each point's WKB, and null where a coordinate is missing."""
    points = np.empty(len(x), _WKB_POINT)
    points["order"], points["kind"], points["x"], points["y"] = 1, 1, x, y
    present = pa.py_buffer(np.packbits(np.isfinite(x) & np.isfinite(y), bitorder="little"))
    offsets = pa.py_buffer(np.arange(len(x) + 1, dtype=np.int32) * _WKB_POINT.itemsize)
    return pa.Array.from_buffers(pa.binary(), len(x), [present, offsets, pa.py_buffer(points.view(np.uint8))])


def point_coordinates(geometries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give x and y, with NaN for missing and empty geometry. A MultiPoint of one point is that point."""
    import shapely

    with suppress(shapely.errors.GEOSException):  # an empty point, under some versions of GEOS
        if not np.isnan(x := shapely.get_x(geometries)).any():  # all are points
            return x, shapely.get_y(geometries)
    counts = shapely.get_num_coordinates(geometries)
    if (several := counts > 1).any():
        kind = first_bad(np.array([getattr(each, "geom_type", "") for each in geometries]), several)
        has_points = (shapely.get_dimensions(geometries[counts > 0]) == 0).any()
        raise (HealpolyError if has_points else NotPointsError)(
            f"the geometry is a {kind}, not a point: {Hint.USE_SHAPES}"
        )
    points = np.full((len(geometries), 2), np.nan)
    points[counts == 1] = shapely.get_coordinates(geometries)
    return points[:, 0], points[:, 1]


def with_heights(points: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Give an array of the shape (points, 3), with NaN where a point has no Z."""
    import shapely

    return np.stack([x, y, shapely.get_z(shapely.get_geometry(points, 0))], axis=1)

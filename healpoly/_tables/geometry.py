"""Geometry columns, CRSs, and the way from either to longitude and latitude."""

from __future__ import annotations

import functools
import json
from typing import Any

import numpy as np
import pyarrow as pa

from .._grids.checks import first_bad
from .._grids.reproject import in_grid_degrees
from .._grids.shapes import Shapes, read_paths
from .._kernels.errors import HealpolyError
from .arrow import is_text

_WKB_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])
_PLAIN_DEGREES = ("EPSG:4326", "OGC:CRS84")


def crs_text(crs: Any) -> str | None:
    """Any spelling of a CRS as checked text, which can key a cache and be sent to a worker."""
    if crs is None or (isinstance(crs, str) and crs in _PLAIN_DEGREES):
        return crs
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs).srs
    except pyproj.exceptions.CRSError:
        raise HealpolyError(f"{crs!r:.80} is not a CRS: give a code such as EPSG:31370") from None


def agreed_crs(own: Any, given: Any) -> str | None:
    """A geometry's own CRS, or the given one where it has none."""
    if own is not None and given is not None:
        import pyproj

        first, second = pyproj.CRS(crs_text(own)), pyproj.CRS(crs_text(given))
        if not first.equals(second, ignore_axis_order=True):
            raise HealpolyError(f"the geometry is in {first.name}, not in {second.name}: leave the CRS out")
    return crs_text(given if own is None else own)


@functools.lru_cache(maxsize=32)
def transform_between(source: str | None, target: str) -> Any:
    """x, y to x, y; None where nothing needs doing. Coordinates without a CRS are the target's."""
    if source is None or source == target or (source in _PLAIN_DEGREES and target in _PLAIN_DEGREES):
        return None
    import pyproj

    if pyproj.CRS(source).equals(target, ignore_axis_order=True):
        return None
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise HealpolyError(
            f"there is no way from the CRS {pyproj.CRS(source).name!r} to the grid's longitudes and "
            "latitudes: check the CRS, and the grid's ellipsoid"
        ) from None


@functools.lru_cache(maxsize=32)
def is_in_degrees(crs: str | None) -> bool:
    if crs is None or crs in _PLAIN_DEGREES:
        return True
    import pyproj

    return bool(pyproj.CRS(crs).is_geographic)


def geometry_column(schema: pa.Schema) -> tuple[str, Any] | None:
    """The name and CRS of an Arrow table's geometry, by GeoParquet's metadata or GeoArrow's."""
    if geo := (schema.metadata or {}).get(b"geo"):
        try:
            described = json.loads(geo)
            name = described["primary_column"]
            if name in schema.names:
                return name, _crs_of_json(described["columns"][name].get("crs", "OGC:CRS84"))
        except (ValueError, KeyError, TypeError):
            raise HealpolyError("the GeoParquet metadata is damaged: write the file again") from None
    for field in schema:
        metadata = field.metadata or {}
        extension = getattr(field.type, "extension_name", metadata.get(b"ARROW:extension:name", b"").decode())
        if extension.startswith(("geoarrow.", "ogc.wkb")):
            return field.name, _crs_of_json(
                json.loads(metadata.get(b"ARROW:extension:metadata") or "{}").get("crs")
            )
    return None


def _crs_of_json(crs: Any) -> str | None:
    if isinstance(crs, dict):
        code = "{authority}:{code}".format_map({"authority": "", "code": "", **crs.get("id", {})})
        return code if code in _PLAIN_DEGREES else json.dumps(crs)
    return crs


def to_shapely(array: pa.Array) -> tuple[Any, np.ndarray]:
    """From WKB or WKT; and where a value cannot be read."""
    import shapely

    from .number_text import without_missing

    array = getattr(array, "storage", array)
    if is_text(array.type):
        import pyarrow.compute as pc

        array = pc.replace_substring_regex(without_missing(array), r"(?i)^SRID=4326;", "")
    elif not (
        pa.types.is_binary(array.type) or pa.types.is_large_binary(array.type) or pa.types.is_null(array.type)
    ):
        raise HealpolyError(f"the geometry is of type {array.type}: store it as WKB")
    values = np.array(array.to_pylist(), object)
    geometries = (shapely.from_wkt if is_text(array.type) else shapely.from_wkb)(values, on_invalid="ignore")
    return geometries, shapely.is_missing(geometries) & array.is_valid().to_numpy(zero_copy_only=False)


def plain_points(array: pa.Array) -> tuple[np.ndarray, np.ndarray] | None:
    """x and y straight from the buffers, for GeoArrow points or WKB that holds 2D points alone."""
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
    """Null where a coordinate is missing."""
    points = np.empty(len(x), _WKB_POINT)
    points["order"], points["kind"], points["x"], points["y"] = 1, 1, x, y
    present = pa.py_buffer(np.packbits(np.isfinite(x) & np.isfinite(y), bitorder="little"))
    offsets = pa.py_buffer(np.arange(len(x) + 1, dtype=np.int32) * _WKB_POINT.itemsize)
    return pa.Array.from_buffers(pa.binary(), len(x), [present, offsets, pa.py_buffer(points.view(np.uint8))])


def point_coordinates(geometries: Any) -> tuple[np.ndarray, np.ndarray]:
    """NaN for missing and empty geometry. A MultiPoint of one point is that point."""
    import shapely

    kinds = shapely.get_type_id(geometries)
    if not kinds.any():
        points = shapely.get_coordinates(geometries)
        if len(points) == len(geometries):
            return points[:, 0], points[:, 1]
    counts = shapely.get_num_coordinates(geometries)
    if (several := counts > 1).any():
        kind = first_bad(np.array([getattr(each, "geom_type", "") for each in geometries]), several)
        raise HealpolyError(
            f"the geometry is a {kind}, not a point: take centroids (.centroid), split multi-points "
            "(.explode()), or get the cells of lines and polygons with cover_features or healpoly cover"
        )
    points = np.full((len(geometries), 2), np.nan)
    points[counts == 1] = shapely.get_coordinates(geometries)
    return points[:, 0], points[:, 1]


def shapes_of(geometries: Any, crs: str | None, grid: Any, level: int, first_feature: int = 0) -> Shapes:
    """shapely geometries in any CRS, ready for a cover."""
    import shapely

    paths, transform = read_paths(shapely.to_wkb(geometries)), transform_between(crs, grid._crs)
    return in_grid_degrees(paths, transform, grid, level, first_feature)

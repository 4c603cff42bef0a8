"""An input's own points as a layer of GDAL's, which must be told beforehand whether they have heights."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.formats import GEOJSON, GEOPACKAGE, Format
from ..._tables.geometry import plain_points, to_shapely
from .column_text import Note

POINT, POINT_Z = "Point", "Point Z"


def layer_kind(wkb: pa.Array) -> str | None:
    """Give the layer's kind of geometry, or None if there is no point to tell by."""
    if _are_plain(wkb):
        return POINT
    import shapely

    points = to_shapely(wkb)[0]
    if not shapely.get_num_coordinates(points).any():
        return None
    return POINT_Z if shapely.has_z(points).any() else POINT


def writable_points(wkb: pa.Array, kind: str, format: Format, note: Note) -> pa.Array:
    if format == GEOPACKAGE or (kind == POINT and _are_plain(wkb)):
        return wkb
    import shapely

    points = to_shapely(wkb)[0]
    present = shapely.get_num_coordinates(points) > 0
    if shapely.is_empty(points).any():
        note("empty points are written as null")
    if shapely.has_m(points).any():
        note("the points' measures (M) are left out")
    if format == GEOJSON:
        return wkb
    if (shapely.has_z(points[present]) != (kind == POINT_Z)).any():
        raise HealpolyError(
            "some points have a height (Z) and some have none, which this format cannot hold: write .gpkg"
        )
    if (shapely.get_type_id(points[present]) == shapely.GeometryType.MULTIPOINT).any():
        note("multi-points of one point are written as points")
    single = np.full(len(points), None, object)
    single[present] = shapely.points(shapely.get_coordinates(points, include_z=kind == POINT_Z))
    return pa.array(shapely.to_wkb(single, flavor="iso"), wkb.type)


def _are_plain(wkb: pa.Array) -> bool:
    """Tell whether all are points in two dimensions, none of them empty or missing."""
    coordinates = plain_points(wkb)
    return coordinates is not None and bool(np.isfinite(coordinates).all())

"""Geometry as users hold it, to shapes in a grid's degrees: shapely, WKB, GeoJSON and geopandas."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol, Union, cast

import numpy as np

from ...engine.checks import is_missing, one_of
from ...engine.grouping import counted, distinct, owners, starts_of_runs
from ...errors import HealpolyError
from ..cells.surface_grid import SurfaceGrid, constants_of
from .crs import crs_text, from_geocentric, is_geocentric, transform_between
from .reproject import EDGES, EdgeRule, in_grid_degrees
from .shapes import LINE, Shapes, read_shapes
from .transforms import meridians_of


class HasGeoInterface(Protocol):
    @property
    def __geo_interface__(self) -> Mapping[str, object]: ...


OneGeometry = Union[HasGeoInterface, Mapping[str, object], bytes, None]
GeometryLike = Union[OneGeometry, Iterable[OneGeometry]]

_WKB = (bytes, bytearray, memoryview)


_MANY = 20


class Geometries(NamedTuple):
    values: np.ndarray  # of shapely objects, WKB or None
    crs: str | None = None
    edges: str | None = None  # as a ``EdgeRule`` has them

    @classmethod
    def of(cls, given: GeometryLike, edges: str | None = None) -> Geometries:
        if isinstance(given, Geometries):
            return given
        if hasattr(given, "columns"):
            given = getattr(given, "geometry", given)
        crs = getattr(given, "crs", None)
        if isinstance(given, Mapping):
            crs = geojson_crs(given)
        if getattr(getattr(given, "dtype", None), "name", "") == "geometry":
            values = np.asarray(given, object)
        else:
            members = _members(given)
            values = np.empty(len(members), object)
            values[:] = members
        return cls(values, crs_text(crs), checked_edges(edges))

    def as_shapely(self) -> np.ndarray:
        import shapely

        values = self.values.copy()
        encoded = ~shapely.is_valid_input(values)
        try:
            values[encoded] = shapely.from_wkb(values[encoded])
        except shapely.errors.GEOSException as error:
            raise HealpolyError(f"the geometry is not valid WKB ({error}): repair it") from None
        return values

    def on_surface(self, grid: SurfaceGrid) -> Geometries:
        """Give geometries whose x and y alone tell the place.

        A straight line in space lies below a geodesic, nearly.
        """
        if self.crs is None or not is_geocentric(self.crs):
            return self
        import shapely

        values = self.as_shapely()
        degrees = from_geocentric(
            shapely.get_coordinates(values, include_z=True), self.crs, constants_of(grid).crs
        )
        return Geometries(shapely.set_coordinates(shapely.force_2d(values), degrees), None, "geodesic")

    def dissolved(self, grid: SurfaceGrid) -> Geometries:
        """Unite projected polygons: once their edges are curves, a shared one may part slightly."""
        if self.edges not in (None, "planar") or meridians_of(
            transform_between(self.crs, constants_of(grid).crs)
        ):
            return self
        import shapely

        values = self.as_shapely()
        valid = shapely.is_valid(values)
        return self._replace(values=np.append(values[~valid], shapely.union_all(values[valid])))

    def shapes(self, grid: SurfaceGrid, level: int, first_feature: int = 0) -> Shapes:
        """Make a feature of each geometry, as fine as the level needs.

        Errors count them from ``first_feature``.
        """
        flat = self.on_surface(grid)
        shapes, edge_rule = flat.own_shapes(), flat.edge_rule(grid, first_feature)
        is_flat = edge_rule.to_degrees is None and edge_rule.edges in (None, "planar")
        return in_grid_degrees(shapes, edge_rule, grid, level, is_flat and flat._holes_are_sound(shapes))

    def _holes_are_sound(self, shapes: Shapes) -> bool:
        """False is always safe. GEOS tells it quicker than a search for the true rim."""
        of_hole = (shapes.edge_polygon != shapes.edge_ring) & (shapes.edge_polygon != LINE)
        holed = self.values[distinct(shapes.edge_feature[of_hole])]
        if not len(holed) or any(isinstance(each, bytes) for each in holed):
            return False
        return bool(np.abs(shapes.edges[::2]).max() <= 180 and all(each.is_valid for each in holed))

    def own_shapes(self) -> Shapes:
        """Give the shapes in their own CRS."""
        many = len(self.values) >= _MANY and not isinstance(self.values[0], bytes)
        return (_polygon_shapes(self.as_shapely()) if many else None) or read_shapes(self.as_wkb())

    def edge_rule(self, grid: SurfaceGrid, first_feature: int = 0) -> EdgeRule:
        return EdgeRule(transform_between(self.crs, constants_of(grid).crs), self.edges, first_feature)

    def as_wkb(self) -> Iterable[bytes | None]:
        if all(value is None or isinstance(value, bytes) for value in self.values):
            return self.values
        import shapely

        return shapely.to_wkb(self.as_shapely())


def read_geometries(given: object, grid: SurfaceGrid, edges: str | None) -> Geometries:
    """Give the geometries that ``given`` holds, or those of its file if it is a path or a scan."""
    if not (isinstance(given, (str, os.PathLike)) or type(given).__name__ == "Scan"):
        return Geometries.of(cast(GeometryLike, given), edges)
    if isinstance(given, str) and re.match(r"\s*(\{|[A-Z ]+\(+[-0-9.]+ [-0-9.])", given):
        raise HealpolyError(
            "text is no geometry, but names a file: read WKT or GeoJSON with shapely.from_wkt or from_geojson"
        )
    # The core itself reads no files, so it asks the package round it.
    reader = getattr(sys.modules[__name__.partition(".")[0]], "_geometries_in_file", None)
    if reader is None:
        raise HealpolyError("a path is no geometry here: give the geometry itself")
    return reader(given, grid, edges)


def plain_shapes(given: object) -> Shapes | None:
    """Take a short way for the commonest case: one shapely polygon without holes, well within the globe."""
    shapely = sys.modules.get("shapely")
    if shapely is None or type(given) not in (shapely.Polygon, shapely.MultiPolygon):
        return None
    parts = given if type(given) is shapely.Polygon else shapely.get_parts(given)
    vertices = shapely.get_coordinates(given).T
    if not vertices.size or shapely.get_num_interior_rings(parts).any():
        return None
    edges = np.concatenate([vertices[:, :-1], vertices[:, 1:]], out=np.empty((4, vertices.shape[1] - 1)))
    ring = np.zeros(edges.shape[1], np.int64)
    if parts is not given:
        ring = owners(shapely.get_num_coordinates(parts))
        within = np.flatnonzero(ring[1:] == ring[:-1])
        edges, ring = edges.take(within, axis=1), ring[within]
    x, y, _, _ = np.abs(edges).max(axis=1).tolist()  # NaN if any is
    if not (x <= 180 and y <= 90) or (x > 90 and np.abs(edges[2] - edges[0]).max() > 180):
        return None
    return Shapes(edges, np.zeros(len(ring), np.int64), ring, ring, np.empty((2, 0)), ring[:0], 1)


def _polygon_shapes(values: np.ndarray) -> Shapes | None:
    """Give the shapes that ``read_shapes`` would, without a step for each feature.

    None unless all are polygons.
    """
    import shapely

    kinds = shapely.get_type_id(values)
    if not np.isin(kinds, [-1, shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON]).all():
        return None
    parts, feature = values, np.arange(len(values))
    if (kinds == shapely.GeometryType.MULTIPOLYGON).any():
        parts, feature = shapely.get_parts(values, return_index=True)
    holes = shapely.get_num_interior_rings(parts)
    part = owners(holes + 1)
    lengths = shapely.get_num_coordinates(parts)[part]
    lengths[holes[part] > 0] = shapely.get_num_coordinates(shapely.get_rings(parts[holes > 0]))
    counts, vertices = np.maximum(lengths - 1, 0), shapely.get_coordinates(parts)
    starts = counted(2 * (np.cumsum(lengths) - lengths), counts, 2)
    edges = np.empty((4, len(starts)))
    for row, target in enumerate(edges):  # an edge's four numbers follow each other
        vertices.reshape(-1)[row:].take(starts, out=target, mode="clip")
    shell = np.flatnonzero(starts_of_runs(part))[part]
    edge_feature, edge_polygon, ring = (
        np.repeat(feature[part], counts),
        np.repeat(shell, counts),
        owners(counts),
    )
    return Shapes(edges, edge_feature, edge_polygon, ring, np.empty((2, 0)), ring[:0], len(values))


def checked_edges(edges: str | None) -> str | None:
    return None if edges is None else one_of(edges, "edges", EDGES)


def geojson_crs(document: Mapping) -> str | None:
    """The member "crs" is gone from the standard, but programs still write it."""
    stated = document.get("crs")
    return stated.get("properties", {}).get("name") if isinstance(stated, Mapping) else stated


def _members(given: object) -> list[object]:
    if is_missing(given):
        return [None]
    if isinstance(data := given, _WKB):
        return [bytes(data)]
    if type(given).__module__.startswith("shapely"):
        return [given]
    if isinstance(data := getattr(given, "wkb", None), _WKB):
        return [bytes(data)]
    document = getattr(given, "__geo_interface__", given)
    if isinstance(document, Mapping):
        return _geojson_members(document)
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [member for each in given for member in _members(each)]
    raise HealpolyError(f"a {type(given).__name__} is no geometry: give a shapely geometry, GeoJSON or WKB")


def _geojson_members(document: Mapping) -> list[object]:
    import shapely.geometry

    try:
        if document["type"] == "FeatureCollection":
            return _members(document["features"])
        if document["type"] == "Feature":
            return _members(document["geometry"])
        return [shapely.geometry.shape(document)]
    except (KeyError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError) as error:
        raise HealpolyError(f"the dict is not GeoJSON ({error!r}): give a geometry or features") from None

"""The verb join: points with the attributes of the polygons that they lie in."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._core.engine.checks import one_of
from .._core.errors import HealpolyError
from .._core.index.geometry.crs import crs_text, same_crs
from .._core.metadata.records import KEY
from .._core.report import Report
from .._io.read.scans import FileLike, is_file_like
from .._tables.geometry import point_coordinates
from .._tables.kinds import is_dask, is_instance
from .shared.features import features_in_file
from .shared.point_pairs import pairs
from .shared.verb import verb

if TYPE_CHECKING:
    import dask.dataframe as dd
    import geopandas


_LARGEST_EXACT_FLOAT = 2**53
_WITH_GAPS = {
    "i": "float64",
    "u": "float64",
    "b": "object",
}  # what pandas makes of NumPy's kinds beside a gap


def join_points(
    points: geopandas.GeoDataFrame | FileLike,
    polygons: geopandas.GeoDataFrame | FileLike,
    *,
    how: str = "inner",
) -> geopandas.GeoDataFrame:
    """The rows of ``geopandas.sjoin(points, polygons, how, predicate="intersects")``, found by way of cells.

    Parameters
    ----------
    points
        A GeoDataFrame, or a path or ``scan``, which is read whole. A dask-geopandas frame gives a lazy frame.
    polygons
        A GeoDataFrame, a path or a ``scan``, in the CRS of the points.
    how
        With "left", a point in no polygon keeps a row too.

    Returns
    -------
    GeoDataFrame
        A row for each point and polygon that meet, in the order of the points and then of the polygons.
    """
    return run_join(JoinRequest(points, polygons, how)).with_warnings()


class JoinRequest(NamedTuple):
    points: geopandas.GeoDataFrame | FileLike
    polygons: geopandas.GeoDataFrame | FileLike
    how: str = "inner"


@verb
def run_join(request: JoinRequest, report: Report) -> geopandas.GeoDataFrame:
    """Give a row for each point and polygon that meet."""
    points, polygons, how = request
    one_of(how, "how", ("inner", "left"))
    if is_file_like(points):
        points, _ = features_in_file(points, report)
    if is_file_like(polygons):
        polygons, _ = features_in_file(polygons, report)
    if is_dask(polygons):
        raise HealpolyError("the polygons must be in memory: call .compute() on their Dask frame first")
    if is_dask(points):
        if not is_instance(points, "dask_geopandas", "GeoDataFrame"):
            raise HealpolyError("the points need a geometry: see dask_geopandas.points_from_xy")
        return _joined_lazily(points, polygons, how)
    if not all(is_instance(table, "geopandas", "GeoDataFrame") for table in (points, polygons)):
        raise HealpolyError("points and polygons must be GeoDataFrames: see geopandas.points_from_xy")
    if None not in (points.crs, polygons.crs) and not same_crs(crs_text(points.crs), crs_text(polygons.crs)):
        raise HealpolyError(
            f"the points are in {points.crs.name} and the polygons in {polygons.crs.name}: "
            "use points.to_crs(polygons.crs)"
        )
    return _joined(points, polygons, how)


def _joined_lazily(points: dd.DataFrame, polygons: geopandas.GeoDataFrame, how: str) -> dd.DataFrame:
    """Join each partition. Under "left", all get the types that a point without a polygon calls for."""
    from dask.dataframe.utils import make_meta

    if how == "left" and is_instance(polygons, "geopandas", "GeoDataFrame"):
        integers = polygons.select_dtypes(["int64", "uint64"])
        too_large = [name for name in integers if (integers[name].abs() > _LARGEST_EXACT_FLOAT).any()]
        polygons = polygons.assign(**{name: polygons[name].convert_dtypes() for name in too_large})
    meta = join_points(make_meta(points), polygons, how=how)
    types = {}
    if how == "left":
        added = meta.dtypes.iloc[len(points.columns) :]
        types = {name: _WITH_GAPS[kind.kind] for name, kind in added.items() if _has_no_gaps(kind)}
    join = functools.partial(_join_partition, polygons=polygons, how=how, types=types)
    return points.map_partitions(join, meta=meta.astype(types), enforce_metadata=False)


def _has_no_gaps(kind: object) -> bool:
    return isinstance(kind, np.dtype) and kind.kind in _WITH_GAPS


def _join_partition(
    points: geopandas.GeoDataFrame, polygons: geopandas.GeoDataFrame, how: str, types: Mapping[str, str]
) -> geopandas.GeoDataFrame:
    return join_points(points, polygons, how=how).astype(types)


def _joined(
    points: geopandas.GeoDataFrame, polygons: geopandas.GeoDataFrame, how: str
) -> geopandas.GeoDataFrame:
    """Put the pairs' attributes side by side, under the names that sjoin gives them."""
    import pandas as pd

    x, y = point_coordinates(np.asarray(points.geometry.array))
    left, right = pairs(x, y, np.asarray(polygons.geometry.array))
    if how == "left":
        alone = np.flatnonzero(np.bincount(left, minlength=len(points)) == 0)
        places = np.searchsorted(left, alone)
        left, right = np.insert(left, places, alone), np.insert(right, places, -1)

    attributes = pd.DataFrame(polygons.drop(columns=polygons.active_geometry_name))
    # sjoin numbers the name also where a column "index" makes pandas number it.
    numbered = attributes.index.nlevels > 1 or "index" in attributes.columns
    index_names = [
        f"index_right{place if numbered else ''}" if name is None else name
        for place, name in enumerate(attributes.index.names)
    ]
    for name, original in zip(index_names, attributes.index.names):
        if name in attributes.columns or (original is None and name in points.columns):
            raise HealpolyError(f"a column is named {name!r}, as the polygons' index will be: rename it")
    attributes = attributes.rename_axis(index_names).reset_index()
    shared = {*points.columns, *points.index.names}.intersection(attributes.columns)
    result = points.take(left).rename(
        columns={n: f"{n}_left" for n in shared - {points.active_geometry_name}}
    )
    result.index = result.index.set_names([f"{n}_left" if n in shared else n for n in result.index.names])
    attributes = attributes.rename(columns={name: f"{name}_right" for name in shared})
    attributes = attributes.reindex(right) if how == "left" else attributes.take(right)
    result = pd.concat([result, attributes.set_axis(result.index)], axis=1)
    for table in (points, polygons):
        if "cell" in result and "cell" in table and KEY in table.attrs:
            result.attrs[KEY] = table.attrs[KEY]
    return result

"""Tables of features to what ``_core.overlaps`` takes, and its results back to Arrow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from .._core.errors import HealpolyError
from .._core.index.cells.surface_grid import SurfaceGrid
from .._core.index.geometry.geometries import Geometries
from .._core.overlaps.features import Features
from .._core.statistics.columns import Column, Labels
from .._core.statistics.definitions import NEED_TALLY, Kind
from .._core.statistics.table import CellColumns
from .frames import geo_frame
from .geometry import geometry_column
from .kinds import TableLike, as_table, is_instance, record_of, with_record
from .values import from_column, has_own_order, is_time, to_column

if TYPE_CHECKING:
    import geopandas


def feature_frame(features: TableLike, edges: str | None) -> tuple[geopandas.GeoDataFrame, Geometries]:
    """``edges`` go before those that the table states."""
    table = as_table(features)
    stated = geometry_column(table.schema) if isinstance(table, pa.Table) else None
    frame = geo_frame(table, record_of(table)) if stated else table
    if not is_instance(frame, "geopandas", "GeoDataFrame"):
        raise HealpolyError("features must be a GeoDataFrame, a GeoSeries, a GeoArrow table or GeoJSON")
    geometries = Geometries.of(frame, edges)
    return frame, geometries._replace(edges=stated.edges) if stated and edges is None else geometries


def features_of(geometries: Geometries, grid: SurfaceGrid, first_feature: int = 0) -> Features:
    import shapely

    flat = geometries.on_surface(grid)
    values = flat.as_shapely()
    # The members of a valid collection may overlap.
    valid = shapely.is_valid(values) & (
        shapely.get_type_id(values) != shapely.GeometryType.GEOMETRYCOLLECTION
    )
    return Features(Geometries(values).own_shapes(), flat.edge_rule(grid, first_feature), valid)


def overlap_values(arrays: Mapping[str, pa.Array], agg: Mapping[str, Sequence[str]]) -> dict[str, Column]:
    refuse_unweighable(arrays, agg)
    return {name: to_column(array, name) for name, array in arrays.items()}


def refuse_unweighable(arrays: Mapping[str, pa.Array], agg: Mapping[str, Sequence[str]]) -> None:
    for name, statistics in agg.items():
        kind = arrays[name].type
        is_number_inside = (
            is_time(kind) or isinstance(kind, pa.BaseExtensionType) or has_own_order(arrays[name])
        )
        if is_number_inside and (refused := set(statistics) - NEED_TALLY):
            raise HealpolyError(
                f"column {name!r} is of type {kind}, which has no {min(refused)} by area: "
                "convert it to numbers"
            )


def overlap_table(result: CellColumns, kinds: Mapping[str, pa.DataType]) -> pa.Table:
    """``kinds`` has the types of the input's columns."""
    arrays = {}
    for name, column in result.columns.items():
        if isinstance(column, Labels) and column.labels.dtype.kind == "M":
            arrays[name] = pa.array(column.labels).take(pa.array(column.codes, mask=column.codes < 0))
        else:
            meaning = result.meanings.get(name)
            origin = name if meaning is None else meaning.source if meaning.kind is Kind.CLASS else ""
            arrays[name] = from_column(column, kinds.get(origin))
    return with_record(pa.table(arrays), result.record)

"""What ``plugin`` runs in QGIS's Python. It prints its times as JSON."""

from __future__ import annotations

import json
import math
import os
from functools import partial

import numpy as np
from healpoly_qgis import expressions
from healpoly_qgis.coordinates import crs_of, from_segments, transformer, view_of
from healpoly_qgis.core import Grid, edges_on_map
from healpoly_qgis.layer_grids import LayerGrids
from healpoly_qgis.provider import Provider
from healpoly_qgis.window.overlay import MOST_CELLS
from qgis import core
from qgis.analysis import QgsNativeAlgorithms

from .measuring import OURS, race, require

POINTS, LEVEL, EXPRESSION_ROWS = 1_000_000, 6, 100_000


def run(name: str, **parameters: object) -> core.QgsVectorLayer:
    context = core.QgsProcessingContext()
    algorithm = core.QgsApplication.processingRegistry().createAlgorithmById(name)
    results, _ = algorithm.run(
        {"OUTPUT": "memory:", **parameters}, context, core.QgsProcessingFeedback(), {}, False
    )
    return context.takeResultLayer(results["OUTPUT"]) or core.QgsVectorLayer(results["OUTPUT"])


def read_points(layer: core.QgsVectorLayer) -> None:
    for feature in layer.getFeatures():
        point = feature.geometry().asPoint()
        point.x(), point.y()


def read_nothing(layer: core.QgsVectorLayer) -> None:
    for _ in layer.getFeatures():
        pass


def write_cells(rows: list[tuple[bytes, list[object]]]) -> core.QgsVectorLayer:
    layer = core.QgsVectorLayer(
        "MultiPolygon?field=cell:long&field=count:long&field=density:double", "", "memory"
    )
    sink, feature = layer.dataProvider(), core.QgsFeature()
    for data, attributes in rows:
        geometry = core.QgsGeometry()
        geometry.fromWkb(data)
        feature.setGeometry(geometry)
        feature.setAttributes(attributes)
        sink.addFeature(feature, core.QgsFeatureSink.Flag.FastInsert)
    return layer


def native(layer: core.QgsVectorLayer, cells: int) -> core.QgsVectorLayer:
    side, rectangles = math.sqrt(360 * 180 / cells), 2
    extent = {"EXTENT": "-180,180,-90,90 [EPSG:4326]", "CRS": "EPSG:4326"}
    grid = run("native:creategrid", TYPE=rectangles, HSPACING=side, VSPACING=side, **extent)
    return run("native:countpointsinpolygon", POLYGONS=grid, POINTS=layer, FIELD="count")


def binning_times(layer: core.QgsVectorLayer) -> dict[str, float]:
    ours = partial(run, "healpoly:binpoints", INPUT=layer, LEVEL=LEVEL)
    binned = ours()
    rows = [(bytes(feature.geometry().asWkb()), feature.attributes()) for feature in binned.getFeatures()]
    require(sum(attributes[1] for _, attributes in rows) == POINTS, "counted points")
    jobs = {
        OURS: ours,
        "reading the points and writing the cells": lambda: (read_points(layer), write_cells(rows)),
        "a loop that touches no geometry": partial(read_nothing, layer),
    }
    return race(jobs, 3) | race(
        {"Create grid and Count points in polygon": partial(native, layer, len(rows))}, 1
    )


def expression_times(points: core.QgsVectorLayer) -> dict[str, dict[str, float]]:
    """On scattered points with fine cells, of which no two are alike or near each other."""
    some = points.materialize(core.QgsFeatureRequest().setLimit(EXPRESSION_ROWS))
    layer = run("healpoly:indexpoints", INPUT=some, LEVEL=16)
    expressions.enable(LayerGrids())
    calls = ["cell($geometry, 16)", "parent(cell, 8)"]
    calls += [f"{name}(cell)" for name in ("level", "token", "center", "polygon")]
    values, peer = partial(core.QgsVectorLayerUtils.getValues, layer), "geom_to_wkt(centroid($geometry))"
    return {
        f"healpoly_{call}": race({OURS: partial(values, f"healpoly_{call}"), peer: partial(values, peer)}, 3)
        for call in calls
    }


def overlay() -> int:
    grid, crs = Grid(), core.QgsCoordinateReferenceSystem("EPSG:3857")
    between = partial(transformer, context=core.QgsCoordinateTransformContext())
    view = view_of(core.QgsRectangle(0, 5e6, 2.4e6, 6.5e6), crs, grid, between, rim_points=128)
    cells = view.cells(grid, view.level_for(grid, MOST_CELLS), MOST_CELLS)
    from_segments(edges_on_map(grid, cells, between(crs_of(grid), crs)))
    return len(cells)


def main() -> None:
    application, providers = core.QgsApplication([], False), [Provider(), QgsNativeAlgorithms()]
    application.initQgis()
    for provider in providers:
        application.processingRegistry().addProvider(provider)
    random, layer = np.random.default_rng(0), core.QgsVectorLayer("Point?crs=EPSG:4326", "", "memory")
    lon, lat = random.uniform(-180, 180, POINTS), np.degrees(np.arcsin(random.uniform(-1, 1, POINTS)))
    feature, sink = core.QgsFeature(), layer.dataProvider()
    for x, y in zip(lon.tolist(), lat.tolist()):
        feature.setGeometry(core.QgsGeometry(core.QgsPoint(x, y)))
        sink.addFeature(feature)
    sink.createSpatialIndex()  # for Count points in polygon; a GeoPackage has one
    stored = run("native:savefeatures", INPUT=layer, OUTPUT=os.path.abspath("points.gpkg"))
    sources = {"memory": binning_times(layer), "a GeoPackage": binning_times(stored)}
    results = {"sources": sources, "overlay": race({OURS: overlay}), "cells": overlay()}
    print(json.dumps({**results, "expressions": expression_times(layer)}), flush=True)
    os._exit(0)  # QGIS's objects do not survive Python's order of clearing up


main()

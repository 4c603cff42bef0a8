"""The Processing algorithms, against the library's own results."""

import json
import os
import shutil
import subprocess
import threading

import numpy as np
import processing
import pytest
from healpoly_qgis.core import Grid, cells_as_wkb
from healpoly_qgis.records import read_record
from osgeo import ogr
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate
from qgis_helpers import (
    BINNED,
    CITIES,
    COUNTRIES,
    JOBS,
    REFERENCES,
    Feedback,
    assert_same,
    layer_of,
    reference,
    run,
    table,
    wkbs,
)

GRID = Grid()
SUM, MEAN, MIN, MAX, STD, MODE = 1, 2, 3, 4, 5, 8


def reprojected(source, crs):
    return processing.run("native:reprojectlayer", {"INPUT": source, "TARGET_CRS": crs, "OUTPUT": "memory:"})[
        "OUTPUT"
    ]


@pytest.mark.parametrize(
    ("expected", "name", "parameters"),
    [
        ("all_statistics", "binpoints", {"LEVEL": 4, "FIELDS": ["population"], "STATISTICS": list(range(9))}),
        (
            "by_country",
            "binpoints",
            {"LEVEL": 2, "FIELDS": ["name"], "STATISTICS": [MIN, MODE], "BY": "country"},
        ),
        ("fitted", "binpoints", {"AREA": 50000, "FIELDS": ["population"], "STATISTICS": [MEAN, MAX, STD]}),
        ("triangles", "binpoints", {"LEVEL": 4, "GRID": "n4p0tri"}),
        ("index", "indexpoints", {"LEVEL": 29}),
        ("grid", "creategrid", {"LEVEL": 6, "EXTENT": "170,190,-20,-10 [EPSG:4326]"}),
        (
            "triangle_grid",
            "creategrid",
            {"LEVEL": 6, "EXTENT": "170,190,-20,-10 [EPSG:4326]", "GRID": "n4p0tri"},
        ),
        ("center", "coverfeatures", {"INPUT": COUNTRIES, "LEVEL": 5}),
        ("overlap", "coverfeatures", {"INPUT": COUNTRIES, "LEVEL": 5, "MODE": 1}),
        ("within", "coverfeatures", {"INPUT": COUNTRIES, "LEVEL": 5, "MODE": 2}),
        ("compact", "coverfeatures", {"INPUT": COUNTRIES, "LEVEL": 6, "COMPACT": True}),
        ("fitted", "cellstopolygons", {"INPUT": BINNED}),
    ],
)
def test_results_are_the_librarys(expected, name, parameters):
    found, expected = run(name, **{"INPUT": CITIES, **parameters}), reference(f"{expected}.gpkg")
    assert_same(found, expected)
    assert read_record(found)["grid"] == read_record(expected)["grid"]


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "csv"])
def test_a_rollup_is_binning_at_the_coarser_level(tmp_path, ending):
    options = {
        "FIELDS": ["population"],
        "STATISTICS": [SUM, MEAN, MAX, STD],
        "BY": "country",
        "GRID": "n5p1k3",
    }
    run("binpoints", INPUT=CITIES, LEVEL=5, OUTPUT=str(tmp_path / f"fine.{ending}"), **options)
    assert_same(run("rollup", INPUT=str(tmp_path / f"fine.{ending}"), LEVEL=2), reference("coarse.gpkg"))


def test_a_rollup_keeps_the_chosen_statistics_and_reads_a_shapefile(tmp_path):
    fine = reference("all_statistics.gpkg")
    with pytest.raises(QgsProcessingException, match="population_median cannot be combined"):
        run("rollup", INPUT=fine, LEVEL=1)
    coarse = table(run("rollup", INPUT=fine, LEVEL=1, FIELDS=["population_sum"]))
    assert sum(coarse["population_sum"]) == sum(table(fine)["population_sum"])
    shapefile = run("binpoints", INPUT=CITIES, LEVEL=3, OUTPUT=str(tmp_path / "fine.shp"))
    assert table(run("rollup", INPUT=shapefile, LEVEL=1))["count"] == coarse["count"]


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "csv", "fgb", "sqlite", "xlsx", "gml", "tab"])
def test_ids_and_their_grid_survive_every_format(tmp_path, ending):
    points = layer_of(
        "Point?crs=EPSG:4326&field=v:integer", [("POINT(4.35 50.85)", 1), ("POINT(-70.1 -33.3)", 2)]
    )
    grid, path = Grid(5, 1), str(tmp_path / f"out.{ending}")
    stored = run("indexpoints", INPUT=points, LEVEL=29, GRID=str(grid), OUTPUT=path)
    expected = grid.cell([4.35, -70.1], [50.85, -33.3], 29)
    assert sorted(grid.from_token(table(stored)["cell"])) == sorted(expected)
    assert sorted(wkbs(run("cellstopolygons", INPUT=path))) == sorted(
        cells_as_wkb(grid, expected, multi=True)
    )


def test_the_library_and_the_plugin_read_each_others_record(tmp_path):
    run("binpoints", INPUT=CITIES, AREA=50000, OUTPUT=str(tmp_path / "out.gpkg"))
    file = ogr.Open(str(tmp_path / "out.gpkg"))
    assert json.loads(file.GetLayer(0).GetMetadataItem("healpoly")) == read_record(
        reference("fitted.geojson")
    )
    with pytest.raises(QgsProcessingException, match="recorded as on the grid"):
        run("cellstopolygons", INPUT=BINNED, GRID="n4p2k1")


def test_a_record_beside_a_file_of_another_format_is_not_taken(tmp_path):
    run("creategrid", LEVEL=0, OUTPUT=str(tmp_path / "out.shp"))
    run("creategrid", LEVEL=0, GRID="n3p0k1", OUTPUT=str(tmp_path / "out.csv"))
    assert read_record(QgsVectorLayer(str(tmp_path / "out.shp")))["grid"] == str(GRID)
    assert read_record(QgsVectorLayer(str(tmp_path / "out.csv"))) == {}


def test_any_crs_gives_the_same_cells():
    expected = table(run("binpoints", INPUT=CITIES, LEVEL=0, GRID="n7p2k1"))
    assert table(run("binpoints", INPUT=reprojected(CITIES, "EPSG:3857"), LEVEL=0, GRID="n7p2k1")) == expected
    disc = layer_of("CurvePolygon?crs=EPSG:3031", [("CURVEPOLYGON(CIRCULARSTRING(1e6 0,-1e6 0,1e6 0))",)])
    cells = np.array(table(run("coverfeatures", INPUT=disc, LEVEL=6))["cell"])
    lat = GRID.center(GRID.all_cells(6))[1]
    assert np.array_equal(cells, GRID.all_cells(6)[lat < -80.8153])  # 1,000 km from the pole on that map


@pytest.mark.parametrize(
    "extent",
    ["", "-900,900,-400,400 [EPSG:4326]", "-9e7,9e7,-9e7,9e7 [EPSG:3857]", "-3e7,3e7,-2e7,2e7 [ESRI:54009]"],
)
def test_a_canvas_larger_than_the_world(extent):
    assert table(run("creategrid", EXTENT=extent or None, LEVEL=3))["cell"] == GRID.all_cells(3).tolist()


@pytest.mark.parametrize(
    "extent",
    [
        "18924313.4,21150703.3,-2273030.9,-1118890.0 [EPSG:3857]",
        "2226389.8,4452779.6,-2258423.6,-1111475.1 [EPSG:3832]",
    ],
)
def test_a_projected_canvas_across_the_antimeridian(extent):
    assert_same(run("creategrid", EXTENT=extent, LEVEL=6), reference("grid.gpkg"))


def test_selected_features_only():
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(CITIES))
    layer.selectByExpression("country = 'BE'")
    selected, count = QgsProcessingFeatureSourceDefinition(layer.id(), True), layer.selectedFeatureCount()
    binned = table(run("binpoints", INPUT=selected, LEVEL=9, EMPTY=True, FIELDS=["population"]))
    assert sum(binned["count"]) == count > 100 and 0 in binned["count"]
    assert [mean is None for mean in binned["population_mean"]] == [not each for each in binned["count"]]
    assert table(run("creategrid", INPUT=selected, LEVEL=9))["cell"] == binned["cell"]
    assert run("indexpoints", INPUT=selected).featureCount() == count
    assert run("coverfeatures", INPUT=selected).featureCount() == count

    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(BINNED))
    layer.selectByIds([1, 2])
    selected = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    assert wkbs(run("cellstopolygons", INPUT=selected)) == wkbs(layer)[:2]
    assert sum(table(run("rollup", INPUT=selected, LEVEL=0))["count"]) == sum(table(layer)["count"][:2])


def test_null_geometry_is_reported_and_null_values_are_skipped():
    rows = [("MULTIPOINT Z(1 2 3)", 2**60 + 1, QDate(2020, 1, 2)), ("MULTIPOINT Z(1 2 3)", None, None)]
    rows += [("", 5, None), ("MULTIPOINT Z EMPTY", 5, None)]
    layer, feedback = layer_of("MultiPointZ?crs=EPSG:4326&field=cell:long&field=day:date", rows), Feedback()
    binned = table(run("binpoints", feedback, INPUT=layer, FIELDS=["cell", "day"], STATISTICS=[0, MAX]))
    assert list(binned.values())[3:] == [[1], [2**60 + 1], [1], [QDate(2020, 1, 2)]] and binned["count"] == [
        2
    ]
    indexed = run("indexpoints", feedback, INPUT=layer, TOKEN=True, LEVEL=2)
    assert (
        table(indexed)["cell"] == ["c04x30", "c04x30", None, None]
        and table(indexed)["cell_2"][0] == 2**60 + 1
    )
    run("coverfeatures", feedback, INPUT=layer)
    assert sum(text.startswith("2 features with null or empty geometry") for text in feedback.said) == 3
    run("cellstopolygons", feedback, INPUT=indexed)
    assert "2 features without a cell got no geometry" in feedback.said
    run("coverfeatures", feedback, INPUT=COUNTRIES, LEVEL=0)
    assert any("too small for this level" in text for text in feedback.said)


def test_empty_layers_give_empty_results():
    points = layer_of("Point?crs=EPSG:4326&field=v:double", [])
    binned = run("binpoints", INPUT=points, FIELDS=["v"], EMPTY=True)
    for result in (binned, run("rollup", INPUT=binned, LEVEL=0), run("cellstopolygons", INPUT=binned)):
        assert table(result) == {"cell": [], "count": [], "density_km2": [], "v_mean": []}


def test_a_geopackages_key_may_repeat_in_a_cover(tmp_path):
    cover = run(
        "coverfeatures", INPUT=str(REFERENCES / "grid.gpkg"), LEVEL=7, OUTPUT=str(tmp_path / "out.gpkg")
    )
    values = table(cover)
    assert GRID.parent(values["cell"]).tolist() == values["cell_2"] and values["fid_2"][:5] == [1, 1, 1, 1, 2]


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("creategrid", {"LEVEL": 20}, "13,194,139,533,312 cells, and the limit is 5,000,000"),
        ("creategrid", {"LEVEL": 20, "EXTENT": "0,2e6,0,2e6 [EPSG:3857]"}, "the limit is 5,000,000"),
        ("creategrid", {"LEVEL": 3, "MAX_CELLS": 100}, "768 cells"),
        ("binpoints", {"INPUT": CITIES, "LEVEL": 15, "EMPTY": True}, "the limit is"),
        ("coverfeatures", {"INPUT": COUNTRIES, "LEVEL": 11}, "the limit is"),
        ("coverfeatures", {"INPUT": COUNTRIES, "LEVEL": 25}, "boundary alone"),
        ("coverfeatures", {"INPUT": COUNTRIES, "GRID": "n4p0tri"}, "rhombic"),
        ("binpoints", {"INPUT": CITIES, "GRID": "hexagons"}, "not a grid's name"),
        ("binpoints", {"INPUT": CITIES, "FIELDS": ["name"]}, "not numeric"),
        ("binpoints", {"INPUT": CITIES, "BY": "nothing"}, "no field 'nothing'"),
        ("binpoints", {"INPUT": COUNTRIES}, "is not one point"),
        ("indexpoints", {"INPUT": COUNTRIES}, "is not one point"),
        ("cellstopolygons", {"INPUT": BINNED, "FIELD": "density_km2"}, "Use a field of 64-bit integers"),
        ("rollup", {"INPUT": BINNED, "LEVEL": 9}, "coarser than"),
    ],
)
def test_refusals_leave_no_file(tmp_path, name, parameters, message):
    with pytest.raises(QgsProcessingException, match=message) as error:
        run(name, OUTPUT=str(tmp_path / "out.shp"), **parameters)
    assert "Traceback" not in str(error.value) and not list(tmp_path.iterdir())


def test_projected_points_in_a_geographic_layer_are_refused():
    with pytest.raises(QgsProcessingException, match=r"150000, 170000\) is off the globe"):
        run("binpoints", INPUT=layer_of("Point?crs=EPSG:4326", [("POINT(150000 170000)",)]))


@pytest.mark.parametrize("name", JOBS)
def test_each_has_help_shows_progress_and_stops_at_a_cancel(tmp_path, name):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"healpoly:{name}")
    assert len(algorithm.shortHelpString()) > 200
    feedback = Feedback()
    feedback.progressChanged.connect(feedback.cancel)
    parameters = {**JOBS[name], "OUTPUT": str(tmp_path / "out.gpkg")}
    results, _ = algorithm.run(parameters, QgsProcessingContext(), feedback)
    assert len(feedback.steps) == 1 and 0 < feedback.steps[0] < 100
    assert not results and not list(tmp_path.iterdir())


def test_a_cancel_does_not_wait_for_a_long_step(monkeypatch):
    feedback, release, finished = Feedback(), threading.Event(), threading.Event()

    def long_step(*_):
        feedback.cancel()
        release.wait(30)
        finished.set()

    monkeypatch.setattr("healpoly_qgis.core.Covering.add", long_step)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("healpoly:coverfeatures")
    algorithm.run({"INPUT": COUNTRIES, "OUTPUT": "memory:"}, QgsProcessingContext(), feedback)
    assert feedback.isCanceled() and not finished.is_set()
    release.set()


def test_in_a_model():
    model, value = QgsProcessingModelAlgorithm(), QgsProcessingModelChildParameterSource.fromStaticValue
    steps = {
        "binpoints": {"INPUT": value(CITIES), "LEVEL": value(7), "GRID": value("n4p0tri")},
        "rollup": {
            "INPUT": QgsProcessingModelChildParameterSource.fromChildOutput("binpoints", "OUTPUT"),
            "LEVEL": value(4),
        },
    }
    for name, sources in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"healpoly:{name}")
        child.setChildId(name)
        for parameter, source in sources.items():
            child.addParameterSources(parameter, [source])
        if name == "rollup":
            output = QgsProcessingModelOutput("cells")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"cells": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    (output,) = (each.name() for each in model.destinationParameterDefinitions())
    assert_same(processing.run(model, {output: "memory:"})[output], reference("triangles.gpkg"))


def test_through_qgis_process(tmp_path):
    program = shutil.which(shutil.which("qgis_process") + ".bin") or "qgis_process"
    options = {"env": {**os.environ, "QT_QPA_PLATFORM": "offscreen"}, "capture_output": True, "text": True}
    subprocess.run([program, "plugins", "enable", "healpoly_qgis"], **options)
    arguments = [
        f"--INPUT={CITIES}",
        "--LEVEL=4",
        "--GRID=n4p0tri",
        "--STATISTICS=sum,max",
        "--EVERY=no",
        f"--OUTPUT={tmp_path / 'out.gpkg'}",
    ]
    result = subprocess.run([program, "run", "healpoly:binpoints", *arguments], **options)
    assert result.returncode == 0, result.stderr
    found = QgsVectorLayer(str(tmp_path / "out.gpkg"))
    assert_same(found, reference("triangles.gpkg"))
    assert "n4p0tri-WGS84, level 4" in found.metadata().abstract()

"""Sizes, statistics, styles and the output's CRS."""

import re

import numpy as np
import processing
import pytest
from healpoly_qgis.core import Grid
from healpoly_qgis.records import read_record
from qgis.core import QgsMapRendererSequentialJob, QgsMapSettings, QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QSize
from qgis_helpers import CITIES, COUNTRIES, RELIEF, Feedback, layer_of, run, table

AUTOMATIC, GRID = 30, Grid()
GERMAN = f"{CITIES}|subset=country = 'DE'"


def area_km2(layer):
    record = read_record(layer)
    return Grid.parse(record["grid"]).area(record["level"]) / 1e6


@pytest.mark.parametrize("name", ["binpoints", "creategrid", "coverfeatures"])
def test_the_automatic_size_says_how_to_get_it_again(name):
    feedback, source = Feedback(), QgsVectorLayer(COUNTRIES if name == "coverfeatures" else GERMAN)
    cells = table(run(name, feedback, INPUT=source, LEVEL=AUTOMATIC))["cell"]
    level, grid = re.search(r"again: level (\d+), and (\S+)", " ".join(feedback.said)).groups()
    assert 200 < len(cells) < 10_000 and (grid == str(GRID)) == (name == "coverfeatures")
    assert table(run(name, INPUT=source, LEVEL=int(level), GRID=grid))["cell"] == cells


def test_a_width_square_cells_and_the_defaults():
    feedback, source = Feedback(), QgsVectorLayer(GERMAN)
    assert read_record(run("binpoints", feedback, INPUT=source))["level"] == 6
    assert any("as long as wide" in text for text in feedback.said)
    for name in ("binpoints", "indexpoints", "creategrid", "coverfeatures"):
        square = run(name, INPUT=source, WIDTH="10 km", SQUARE=True)
        assert area_km2(square) == pytest.approx(100, rel=0.01) and "n4p2" not in read_record(square)["grid"]
    fine = run("binpoints", INPUT=source, WIDTH="2mi")
    assert area_km2(fine) == pytest.approx(10.36, rel=0.02)
    assert (
        area_km2(run("rollup", INPUT=run("binpoints", INPUT=source), LEVEL=AUTOMATIC)) == GRID.area(5) / 1e6
    )
    for bad, message in ({"WIDTH": "10"}, "not a length"), ({"WIDTH": "1km", "AREA": 1}, "both given"):
        with pytest.raises(QgsProcessingException, match=message):
            run("binpoints", INPUT=source, **bad)


def test_statistics_by_field_and_the_field_to_colour_by(tmp_path):
    options = {"MEAN_OF": ["population"], "MODE_OF": ["country"], "COLOR_BY": "population", "LEVEL": 2}
    for _ in range(2):  # the second run meets the first one's style
        binned = run("binpoints", INPUT=CITIES, OUTPUT=f"{tmp_path}/a.gpkg|layername=x", **options)
    assert list(table(binned))[3:] == ["population_mean", "country_mode"]
    assert binned.renderer().classAttribute() == "population_mean"
    by_text = run("binpoints", INPUT=CITIES, LEVEL=2, COLOR_BY="country")
    assert by_text.renderer().classAttribute() == "country_mode"


@pytest.mark.parametrize("leader", ["a", "b"])
def test_the_map_shows_the_leading_category(leader):
    rows = [("POINT(10 10)", kind) for kind in ["a", "b", leader, leader]]
    binned = run("binpoints", INPUT=layer_of("Point?crs=EPSG:4326&field=kind:string", rows), BY="kind")
    settings = QgsMapSettings()
    settings.setLayers([binned])
    settings.setExtent(binned.extent())
    settings.setOutputSize(QSize(50, 50))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    colours = {each.value(): each.symbol().color().name() for each in binned.renderer().categories()}
    assert job.renderedImage().pixelColor(25, 25).name() == colours[leader]


def test_each_point_of_a_multipoint_counts(tmp_path):
    rows = [("MULTIPOINT(1 2,50 60,50 60)", 1), ("MULTIPOINT(1 2)", 2)]
    points = layer_of("MultiPoint?crs=EPSG:4326&field=fid:long", rows)
    binned = table(run("binpoints", INPUT=points, SUM_OF=["fid"]))
    assert (binned["count"], binned["fid_sum"]) == ([2, 2], [2, 3])
    indexed = table(run("indexpoints", INPUT=points, OUTPUT=str(tmp_path / "a.gpkg")))
    assert indexed["cell"] == GRID.cell([1, 50, 50, 1], [2, 60, 60, 2], 6).tolist()


def test_empty_cells_stay_round_fiji():
    points = layer_of("Point?crs=EPSG:4326", [("POINT(177 -18)",), ("POINT(-179 -16)",)])
    cells = table(run("binpoints", INPUT=points, EMPTY=True))["cell"]
    assert cells == table(run("creategrid", EXTENT="177,181,-18,-16 [EPSG:4326]"))["cell"]
    assert cells == table(run("creategrid", INPUT=points))["cell"]


@pytest.mark.parametrize("crs", ["EPSG:8857", "EPSG:8859", "EPSG:8858", "EPSG:6932"])
def test_cells_are_cut_at_the_seam_of_the_output_crs(crs):
    cells = run("creategrid", EXTENT="-180,180,-90,-20 [EPSG:4326]", LEVEL=3, CRS=crs)
    polygons = [feature.geometry() for feature in cells.getFeatures()]
    assert cells.crs().authid() == crs and np.allclose([each.area() for each in polygons], GRID.area(3), 0.01)
    assert all(each.isGeosValid() for each in polygons)


def test_geodesic_edges_bend_towards_the_pole():
    line = layer_of("LineString?crs=EPSG:4326", [("LINESTRING(-60 50,60 50)",)])
    planar, geodesic = (table(run("coverfeatures", INPUT=line, EDGES=each))["cell"] for each in (0, 1))
    assert GRID.center(planar)[1].max() < 51.5 and 66 < GRID.center(geodesic)[1].max() < 69


def test_every_choice_has_a_name():
    def same(name, named, numbered, **shared):
        return table(run(name, **named, **shared)) == table(run(name, **numbered, **shared))

    points = {"INPUT": QgsVectorLayer(GERMAN), "FIELDS": ["population"]}
    assert same(
        "binpoints",
        {"STATISTICS": "sum, Max", "LEVEL": "automatic"},
        {"STATISTICS": [1, 4], "LEVEL": 30},
        **points,
    )
    assert same("binraster", {"STATISTICS": ["sum", "mean"]}, {"STATISTICS": "0,1"}, INPUT=RELIEF, LEVEL=1)
    assert same(
        "coverfeatures",
        {"MODE": "within", "EDGES": "geodesic"},
        {"MODE": 2, "EDGES": 1},
        INPUT=COUNTRIES,
        LEVEL=3,
    )
    with pytest.raises(QgsProcessingException, match="STATISTICS is 'average': choose from count, sum, mean"):
        run("binpoints", STATISTICS="average", **points)


def test_a_size_that_leaves_nothing_to_roll_up_to_says_so():
    feedback = Feedback()
    cells = run("binpoints", feedback, INPUT=CITIES, WIDTH="300 km")
    assert read_record(cells)["level"] == 0 and any("nothing to roll up to" in text for text in feedback.said)
    dialog = processing.createAlgorithmDialog("healpoly:binpoints", {"INPUT": CITIES, "WIDTH": "300 km"})
    assert "nothing to roll up to" in dialog.mainWidget().wrappers["WIDTH"].wrappedLabel().text()
    dialog.close()

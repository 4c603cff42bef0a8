"""Rasters, polygons and lines into cells, and cells into zones."""

import pytest
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsRasterLayer,
    QgsRasterRange,
)
from qgis_helpers import (
    CITIES,
    LANDS,
    REFERENCES,
    RELIEF,
    Feedback,
    assert_all_drawn,
    assert_close,
    layer_of,
    reference,
    run,
    table,
)

SUM, MEAN, MIN, MAX, STD, MODE, SHARES = ALL = list(range(7))


def raster(name):
    return QgsRasterLayer(str(REFERENCES / f"{name}.tif"))


@pytest.mark.parametrize(
    "name", ["pacific", "south_up", "rotated", "polar", "mollweide", "scaled", "masked", "alpha", "nan"]
)
def test_a_raster_gives_the_librarys_cells(name):
    binned = run("binraster", INPUT=raster(name), LEVEL=3, STATISTICS=ALL)
    assert_close(binned, reference(f"{name}.gpkg"))
    assert_all_drawn(binned)


def test_a_netcdf_file_in_degrees_needs_no_crs_and_rolls_up():
    binned = run("binraster", INPUT=RELIEF, LEVEL=4, STATISTICS=[MEAN, MAX])
    ours, theirs = table(binned), table(reference("relief.gpkg"))
    assert ours["height_max"] == theirs["height_max"]
    # GDAL takes the file's rounded coordinates as they are, which shifts the pixels by some metres.
    assert ours["height_mean"] == pytest.approx(theirs["height_mean"], abs=0.2)
    coarse = run("rollup", INPUT=binned, LEVEL=2)
    assert_close(coarse, run("binraster", INPUT=RELIEF, LEVEL=2, STATISTICS=[MEAN, MAX]))
    assert binned.renderer().classAttribute() == coarse.renderer().classAttribute() == "height_mean"


@pytest.mark.parametrize("ending", ["gpkg", "csv", "shp"])
def test_every_statistic_of_a_raster_rolls_up_from_a_file(tmp_path, ending):
    path = str(tmp_path / f"a.{ending}")
    run("binraster", INPUT=raster("scaled"), LEVEL=5, STATISTICS=ALL, OUTPUT=path)
    assert_close(run("rollup", INPUT=path, LEVEL=3), reference("scaled.gpkg"))


def test_the_automatic_size_is_the_librarys():
    binned = run("binraster", INPUT=raster("rotated"), LEVEL=30, STATISTICS=[MEAN])
    assert_close(binned, reference("automatic_raster.gpkg"))
    binned = run("binfeatures", INPUT=reference("africa.gpkg"), LEVEL=30, BY="continent")
    assert table(binned)["cell"] == table(reference("automatic_africa.gpkg"))["cell"]


def test_the_layers_own_nodata_and_crs_count():
    def binned(layer, **more):
        return run("binraster", INPUT=layer, LEVEL=3, STATISTICS=ALL, **more)

    marked, unmarked, placed = raster("no_nodata"), raster("south_up"), raster("no_crs")
    for band in (1, 2):
        marked.dataProvider().setUserNoDataValue(band, [QgsRasterRange(5, 5)])
        unmarked.dataProvider().setUseSourceNoDataValue(band, False)
    assert_close(binned(marked), reference("south_up.gpkg"))
    assert table(binned(unmarked)) == table(binned(raster("no_nodata")))
    scaled = raster("scaled")
    scaled.dataProvider().setUserNoDataValue(1, [QgsRasterRange(11.5, 12)])
    assert max(table(binned(scaled, BANDS=[1]))["warmth_max"]) == 11

    assert_close(binned(raster("agreeing")), reference("polar.gpkg"))
    assert_close(binned(raster("contradictory"), INPUT_CRS="EPSG:3413"), reference("polar.gpkg"))
    with pytest.raises(QgsProcessingException, match="no CRS: assign one"):
        binned(placed)
    assert_close(binned(placed, INPUT_CRS="EPSG:4326"), reference("south_up.gpkg"))
    placed.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    assert_close(binned(placed), reference("south_up.gpkg"))


def test_classes_keep_their_colours():
    renderer = (binned := run("binraster", INPUT=raster("classes"), STATISTICS=[MODE])).renderer()
    categories = renderer.categories()
    assert {each.value(): each.symbol().color().red() for each in categories} == {n: 40 * n for n in range(6)}
    assert_all_drawn(binned)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("classes", {"STATISTICS": [MEAN]}, "holds classes, which have no mean"),
        ("contradictory", {"STATISTICS": [SUM]}, "contradict each other"),
        ("polar", {}, "sum for counts"),
        ("alpha", {"STATISTICS": [SUM], "BANDS": [2]}, "no values in band 2"),
        ("polar", {"STATISTICS": [SUM], "LEVEL": 15}, "Refuse more cells than"),
        ("polar", {"STATISTICS": [SUM], "INPUT_CRS": "EPSG:4326"}, "check its CRS"),
        ("polar", {"STATISTICS": [SUM], "GRID": "n4p0tri"}, "triang"),
    ],
)
def test_a_refusal_names_the_cure(name, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("binraster", INPUT=raster(name), **parameters)


def test_polygons_and_lines_give_the_librarys_cells():
    classes = {"MODE_OF": ["continent"], "SHARES_OF": ["continent"]}
    areas = run("binfeatures", INPUT=LANDS, LEVEL=4, FIELDS=["people"], STATISTICS=[SUM, MEAN], **classes)
    lines = run("binfeatures", INPUT=reference("lines.gpkg"), LEVEL=4, SUM_OF=["people"])
    for binned, name in (areas, "areas.gpkg"), (lines, "borders.gpkg"):
        assert_close(binned, reference(name))
        assert_all_drawn(binned)
        coarse = table(run("rollup", INPUT=binned, LEVEL=0))
        assert sum(coarse["people_sum"]) == pytest.approx(sum(table(reference("lands.gpkg"))["people"]))
    with pytest.raises(QgsProcessingException, match='use "Bin points"'):
        run("binfeatures", INPUT=CITIES)


def test_invalid_curved_and_missing_polygons_keep_their_totals():
    rows = [
        ("CURVEPOLYGON((0 0, 9 9, 9 0, 0 9, 0 0))", 3),
        ("CURVEPOLYGON(CIRCULARSTRING(20 0, 24 0, 20 0))", 4),
        ("", 5),
    ]
    feedback = Feedback()
    binned = run(
        "binfeatures", feedback, INPUT=layer_of("CurvePolygon?crs=EPSG:4326&field=n:int", rows), SUM_OF=["n"]
    )
    assert sum(table(binned)["n_sum"]) == pytest.approx(7)
    assert any("1 feature with null" in text for text in feedback.said)


@pytest.mark.parametrize("output", ["memory:", "zones.gpkg"])
def test_zones_get_the_librarys_values(tmp_path, output):
    target = {"OUTPUT": output if output == "memory:" else str(tmp_path / output)}
    wanted = {"FIELDS": ["height_mean"], "STATISTICS": [MEAN], "SUM_OF": ["area_km2"], "MAX_OF": ["area_km2"]}
    zones = run("tozones", INPUT=reference("relief.gpkg"), ZONES=LANDS, **wanted, **target)
    assert_close(zones, reference("zones.gpkg"))
    assert zones.crs().authid() == "EPSG:8857" and zones.renderer().classAttribute() == "height_mean"
    assert not zones.metadata().keywords()

    cells = reference("automatic_areas.gpkg")
    split = run("tozones", INPUT=cells, ZONES=reference("lands_alone.gpkg"), SUM_OF=["area_km2"], **target)
    assert_close(split, reference("split_zones.gpkg"))
    assert isinstance(split.renderer(), QgsCategorizedSymbolRenderer)
    with pytest.raises(QgsProcessingException, match="a field 'continent' already"):
        run("tozones", INPUT=cells, ZONES=LANDS, SUM_OF=["area_km2"])
    with pytest.raises(QgsProcessingException, match="no default statistic"):
        run("tozones", INPUT=cells, ZONES=LANDS)


def test_pixels_that_only_their_own_coordinates_place_need_the_command_line():
    def binned(name, **more):
        return run(
            "binraster",
            INPUT=QgsRasterLayer(f'NETCDF:"{REFERENCES / name}.nc":heat'),
            STATISTICS="mean",
            **more,
        )

    for name, more in ("nominal", {}), ("curved", {}), ("curved", {"INPUT_CRS": "EPSG:4326"}):
        with pytest.raises(QgsProcessingException, match="needs the command line"):
            binned(name, **more)

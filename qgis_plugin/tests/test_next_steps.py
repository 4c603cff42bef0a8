"""What users do with a result, and what a run must leave as it is."""

import processing
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingException, QgsProject, QgsVectorLayer
from qgis_helpers import BINNED, CITIES, COUNTRIES, Feedback, layer_of, reference, run, table, wkbs


def native(name, **parameters):
    result = processing.run(f"native:{name}", {"OUTPUT": "memory:", **parameters})["OUTPUT"]
    return QgsVectorLayer(result) if isinstance(result, str) else result


def test_the_grid_survives_new_layers_and_is_checked_without_its_field(tmp_path):
    binned = run("binpoints", INPUT=CITIES, LEVEL=2, GRID="n3p2k1")
    extracted = native("extractbyexpression", INPUT=binned, EXPRESSION="true")
    moved = native("reprojectlayer", INPUT=binned, TARGET_CRS="EPSG:8857")
    for layer in (extracted, moved, native("savefeatures", INPUT=extracted, OUTPUT=str(tmp_path / "a.gpkg"))):
        assert wkbs(run("cellstopolygons", INPUT=layer)) == wkbs(binned)
    drawn = native("geometrybyexpression", INPUT=extracted, EXPRESSION="healpoly_polygon(cell)")
    assert [each.geometry().area() for each in drawn.getFeatures()] == [
        each.geometry().area() for each in binned.getFeatures()
    ]
    bare = native("retainfields", INPUT=extracted, FIELDS=["cell"])
    with pytest.raises(QgsProcessingException, match="no grid is recorded"):
        run("cellstopolygons", INPUT=bare)
    assert wkbs(run("cellstopolygons", INPUT=bare, GRID="n3p2k1")) == wkbs(binned)


def test_an_expression_finds_the_record_of_a_file_outside_the_project():
    found = native("fieldcalculator", INPUT=BINNED, FIELD_NAME="x", FORMULA="x(healpoly_center(cell))")
    given = "x(healpoly_center(cell, '{}'))".format(
        table(run("cellstopolygons", INPUT=BINNED))["cell_grid"][0]
    )
    assert (
        table(found)["x"]
        == table(native("fieldcalculator", INPUT=BINNED, FIELD_NAME="x", FORMULA=given))["x"]
    )


@pytest.mark.parametrize("ending", ["csv", "shp", "sqlite", "gpkg", "fgb", "geojson"])
@pytest.mark.parametrize("category", ["Kind_of_quake", "COUNT", "fid"])
def test_our_own_output_rolls_up(tmp_path, ending, category):
    rows = [("POINT(1 2)", 6.4, "a"), ("POINT(1.5 2)", 5.2, "a"), ("POINT(1 2)", 3.3, "b")]
    points = layer_of(f"Point?crs=EPSG:4326&field=Magnitude:double&field={category}:string", rows)
    options = {"MAX_OF": ["Magnitude"], "MEAN_OF": ["Magnitude"], "BY": category, "GRID": "n5p1k3"}
    run("binpoints", INPUT=points, LEVEL=9, OUTPUT=str(tmp_path / f"a.{ending}"), **options)
    coarse = table(run("rollup", INPUT=str(tmp_path / f"a.{ending}"), LEVEL=0))
    assert coarse["count"] == [2, 1] and coarse["Magnitude_max"] == [6.4, 3.3]
    assert coarse["Magnitude_mean"] == pytest.approx([5.8, 3.3])


def test_a_rollup_passes_over_added_fields():
    added = native("fieldcalculator", INPUT=run("binpoints", INPUT=CITIES), FIELD_NAME="note", FORMULA="1")
    feedback = Feedback()
    assert list(table(run("rollup", feedback, INPUT=added, LEVEL=1))) == ["cell", "count", "density_km2"]
    assert any("no statistics: note" in text for text in feedback.said)
    with pytest.raises(QgsProcessingException, match="take level 6 or a lower one"):
        run("rollup", INPUT=added, LEVEL=9)


def test_another_files_metadata_stays(tmp_path):
    survey = native("savefeatures", INPUT=COUNTRIES, OUTPUT=str(tmp_path / "survey.shp"))
    metadata = survey.metadata()
    metadata.setTitle("Sampling")
    survey.setMetadata(metadata)
    survey.saveDefaultMetadata()
    before = (tmp_path / "survey.qmd").read_bytes()
    run("creategrid", LEVEL=0, OUTPUT=str(tmp_path / "survey.csv"))
    assert (tmp_path / "survey.qmd").read_bytes() == before and b"Sampling" in before


@pytest.mark.parametrize("target", ["{}", "{}|layername=new", "ogr:dbname='{}' table=\"a\" (geom)"])
def test_a_geopackage_changes_only_when_the_run_succeeds(tmp_path, target):
    path, feedback = tmp_path / "a.gpkg", Feedback()
    run("creategrid", LEVEL=0, OUTPUT=str(path))
    before, parameters = path.read_bytes(), {"INPUT": CITIES, "OUTPUT": target.format(path)}
    feedback.progressChanged.connect(feedback.cancel)
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("healpoly:indexpoints")
    algorithm.run(parameters, QgsProcessingContext(), feedback)
    with pytest.raises(QgsProcessingException, match="not one point"):
        run("indexpoints", **{**parameters, "INPUT": COUNTRIES})
    assert path.read_bytes() == before and not list(tmp_path.glob(".*"))
    assert run("indexpoints", **parameters).featureCount() == reference("cities.gpkg").featureCount()
    assert QgsVectorLayer(f"{path}|layername=a").featureCount() == (12 if "new" in target else 34_006)


@pytest.mark.parametrize("name", ["a.gpkg", "a.gpkg|layername=b", "a.shp", "a"])
def test_a_file_loads_with_its_style_and_is_replaced_while_it_is_open(tmp_path, name):
    points = layer_of("Point?crs=EPSG:4326&field=magnitude:double", [("POINT(1 2)", 1), ("POINT(9 2)", 2)])
    for level, cells in (0, 1), (8, 2):
        parameters = {
            "INPUT": points,
            "LEVEL": level,
            "COLOR_BY": "magnitude",
            "OUTPUT": f"{tmp_path}/{name}",
        }
        parameters["SUM_OF"] = ["magnitude"] * bool(level)
        uri = processing.runAndLoadResults("healpoly:binpoints", parameters)["OUTPUT"]
        (layer,) = QgsProject.instance().mapLayers().values()
        assert QgsVectorLayer(uri).featureCount() == layer.featureCount() == cells
        assert table(layer) == table(QgsVectorLayer(uri))
        assert table(layer)[layer.renderer().classAttribute()] == ([2, 1] if level else [1.5])
        assert layer.name().startswith("made – magnitude: sum" if level else "made – magnitude: mean")
        assert layer.extent().contains(QgsVectorLayer(uri).extent().center()) and layer.extent().width() < 100


@pytest.mark.parametrize("ending", ["gpkg", "shp", "sql", "csv", "geojson", "sqlite", "fgb"])
def test_an_output_makes_no_noise_with_gdals_exceptions_on(tmp_path, capfd, ending):
    were_on = gdal.GetUseExceptions()
    gdal.UseExceptions()
    try:
        for _ in range(2):
            processing.run(
                "healpoly:binpoints", {"INPUT": CITIES, "LEVEL": 1, "OUTPUT": f"{tmp_path}/a.{ending}"}
            )
    finally:
        if not were_on:
            gdal.DontUseExceptions()
    assert (tmp_path / f"a.{ending}").stat().st_size > 1000 and "ERROR" not in capfd.readouterr().err

"""Two layers on the same cells, their rates and differences, and the hot spots of those."""

import processing
import pytest
from healpoly_qgis.records import read_record
from qgis.core import QgsProcessingException, QgsProject, QgsVectorLayer
from qgis.utils import iface
from qgis_helpers import (
    CITIES,
    LANDS,
    REFERENCES,
    RELIEF,
    Feedback,
    assert_all_drawn,
    assert_close,
    labels_of,
    load,
    reference,
    run,
    table,
)

QUAKES = str(REFERENCES / "quakes.gpkg")


def test_a_rate_is_the_librarys_and_stays_right_in_a_rollup(tmp_path):
    quakes = run("binpoints", INPUT=QUAKES, LEVEL=4, MEAN_OF=["mag"], MAX_OF=["mag"])
    people = run("binpoints", INPUT=CITIES, LEVEL=3, SUM_OF=["population"], OUTPUT=str(tmp_path / "a.shp"))
    options = {"FIELD": "count", "OTHER_FIELD": "population_sum", "TIMES": 1e6, "NAME": "per_million"}
    both = run("combine", INPUT=quakes, OTHER=people, PREFIX="quakes", OTHER_PREFIX="towns", **options)
    assert_close(both, reference("combined.gpkg"))
    assert both.renderer().classAttribute() == "per_million"
    coarse = table(run("rollup", INPUT=both, LEVEL=0, FIELDS=["per_million"]))
    pairs = zip(coarse["quakes_count"], coarse["towns_population_sum"])
    assert coarse["per_million"] == pytest.approx(
        [1e6 * count / people if people else None for count, people in pairs]
    )
    assert read_record(run("hotspots", INPUT=both))["hotspots"]["column"] == "per_million"


def test_a_difference_within_one_layer_is_drawn_diverging():
    days = QgsProject.instance().addMapLayer(run("binpoints", INPUT=QUAKES, LEVEL=3, EVERY="day", WIDE=True))
    fields = {"FIELD": "count_2020-02-25", "OTHER_FIELD": "count_2020-02-24"}
    change = run("combine", INPUT=days, OTHER=days, OPERATION="difference", **fields)
    found = table(change)
    assert found["difference"] == [a - b for a, b in zip(*(found[name] for name in fields.values()))]
    for layer in change, run("rollup", INPUT=change, LEVEL=2):
        colours = [each.symbol().color() for each in layer.renderer().legendSymbolItems()]
        low, high = labels_of(layer)[len(colours) // 2].split(" to ")
        assert (
            low == f"−{high}"
            and colours[0].blue() > colours[0].red()
            and colours[-1].red() > colours[-1].blue()
        )
        assert_all_drawn(layer)


def test_periods_match_whatever_format_kept_them(tmp_path):
    options = {"INPUT": QUAKES, "LEVEL": 2, "EVERY": "day"}
    as_text = run("binpoints", OUTPUT=str(tmp_path / "text.csv"), **options).source()
    both = load("combine", INPUT=load("binpoints", **options), OTHER=as_text)
    assert table(both)["quakes_count"] == table(both)["text_count"] and both.temporalProperties().isActive()


def test_same_cells_as_layer():
    first = run("binpoints", INPUT=QgsVectorLayer(f"{CITIES}|subset=country = 'DE'"), LEVEL="automatic")
    size = {key: read_record(first)[key] for key in ("grid", "level")}
    relief = {"INPUT": RELIEF, "STATISTICS": "mean"}
    with pytest.raises(QgsProcessingException, match='"Same cells as layer" naming'):
        run("combine", INPUT=first, OTHER=run("binraster", LEVEL=2, **relief))
    for name in ("binpoints", "indexpoints", "creategrid", "coverfeatures", "binfeatures"):
        source = (
            f"{LANDS}|subset=name = 'Belgium'" if "features" in name else f"{CITIES}|subset=country = 'BE'"
        )
        assert size.items() <= read_record(run(name, INPUT=QgsVectorLayer(source), LIKE=first)).items()
    coarse = run("binpoints", INPUT=CITIES, LEVEL=1, GRID="n5p1k3")
    assert set(table(coarse)["cell"]) < set(table(run("binraster", LIKE=coarse, **relief))["cell"])
    with pytest.raises(QgsProcessingException, match="sets the size"):
        run("binpoints", INPUT=CITIES, LIKE=first, WIDTH="1km")


def test_hot_spots_of_the_occupied_cells_are_the_dialogs_default():
    cells = QgsProject.instance().addMapLayer(reference("quakes_4.gpkg"))
    dialog = processing.createAlgorithmDialog("healpoly:hotspots", {"RADIUS": "900km"})
    found = run("hotspots", **{**dialog.createProcessingParameters(), "OUTPUT": "memory:"})
    dialog.close()
    assert_close(found, reference("hot_occupied.gpkg"))
    (plain,) = (each for each in found.renderer().legendSymbolItems() if each.label() == "not significant")
    assert plain.symbol().color().alpha() == 0
    iface.messageBar().clearWidgets()
    assert run("hotspots", INPUT=cells).featureCount() > 10 * found.featureCount()
    run("hotspots", INPUT=run("binpoints", INPUT=CITIES, LEVEL=4))
    assert (
        "FAR FROM ANY DATA" in (text := iface.messageBar().currentItem().text())
        and "Only the occupied" in text
    )
    iface.messageBar().clearWidgets()


def test_a_layer_with_one_statistic_needs_no_field():
    feedback, options = Feedback(), {"INPUT": RELIEF, "LEVEL": 3}
    run("hotspots", feedback, INPUT=run("binraster", STATISTICS="mean", **options))
    assert any("The field tested is height_mean" in text for text in feedback.said)
    with pytest.raises(QgsProcessingException, match='one of height_mean, height_max as "Field to test"'):
        run("hotspots", INPUT=run("binraster", STATISTICS="mean,max", **options))
    with pytest.raises(QgsProcessingException, match="test the unsmoothed"):
        run("hotspots", INPUT=reference("smooth.gpkg"))

"""What a result's legend says, and numbers in the user's locale."""

import re

import numpy as np
import processing
import pytest
from healpoly_qgis.class_limits import limits_of
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsPalettedRasterRenderer,
    QgsProcessingException,
    QgsRasterLayer,
    QgsRendererCategory,
    QgsStyle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtGui import QColor
from qgis_helpers import CITIES, LANDS, REFERENCES, assert_all_drawn, labels_of, load, run, table


@pytest.fixture
def german():
    before = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    yield
    QLocale.setDefault(before)


@pytest.mark.parametrize("seed", range(40))
def test_limits_are_round_and_hold_every_value(seed):
    random = np.random.default_rng(seed)
    size, scale = random.choice([2, 30, 3000]), 10.0 ** random.integers(-9, 9)
    counts, skewed = np.ceil(random.lognormal(1, 2, size)), random.lognormal(0, 3, size) * scale
    for values, diverges in (counts, False), (skewed, False), (random.normal(1, 1, size) * scale, seed % 2):
        classes = limits_of(values, diverges, values is counts)
        assert 1 <= len(classes) <= 9 and classes[0][0] <= values.min() and values.max() <= classes[-1][1]
        assert not any("e" in label for *_, label in classes)
        assert all(float(f"{high:.3g}") == high for _, high, _ in classes[:-1])
        assert not diverges or classes[len(classes) // 2][0] == pytest.approx(-classes[len(classes) // 2][1])


def test_a_layer_is_named_after_its_input_its_field_and_the_unit():
    cells = load("binpoints", INPUT=QgsVectorLayer(CITIES, "Cities"), LEVEL=4, MEAN_OF=["population"])
    assert cells.name() == "Cities – Points per 166,037 km²" and labels_of(cells)[:3] == [
        "1",
        "2 – 3",
        "4 – 10",
    ]
    coarse = load("rollup", INPUT=cells, LEVEL=3, COLOR_BY="population_mean", RAMP="viridis")
    assert coarse.name() == "Cities – population: mean"
    darkest = QgsStyle.defaultStyle().colorRamp("Viridis").color(0)
    assert coarse.renderer().legendSymbolItems()[0].symbol().color().name() == darkest.name()
    cells.setSubsetString("count > 20")
    zones = load("tozones", INPUT=cells, ZONES=QgsVectorLayer(LANDS, "Lands"), MEAN_OF=["population_mean"])
    assert zones.name() == "Lands – population: mean" and labels_of(zones)[-1] == "no data"
    assert {
        each.symbol().symbolLayer(0).strokeColor().name() for each in zones.renderer().legendSymbolItems()
    } == {"#404040"}
    assert_all_drawn(zones)
    with pytest.raises(QgsProcessingException, match=r"no colour ramp 'rainbow'.*Viridis"):
        run("rollup", INPUT=cells, RAMP="rainbow")


def test_classes_keep_their_layers_colours_and_labels_in_later_steps():
    def legend(layer):
        return {each.label(): each.symbol().color().name() for each in layer.renderer().legendSymbolItems()}

    cover = QgsRasterLayer(str(REFERENCES / "classes.tif"))
    classes = [QgsPalettedRasterRenderer.Class(n, QColor(0, 9 * n, 0), f"forest {n}") for n in range(6)]
    cover.setRenderer(QgsPalettedRasterRenderer(cover.dataProvider(), 1, classes))
    cells, expected = (
        run("binraster", INPUT=cover, STATISTICS=["mode", "shares"]),
        {each.label: each.color.name() for each in classes},
    )
    assert legend(cells) == expected
    assert set() < set(legend(run("rollup", INPUT=cells, LEVEL=3)).items()) <= set(expected.items())
    lands = QgsVectorLayer(LANDS)
    blue = QgsRendererCategory("Europe", QgsFillSymbol.createSimple({"color": "#0000ff"}), "The old world")
    lands.setRenderer(QgsCategorizedSymbolRenderer("continent", [blue]))
    assert (
        legend(run("binfeatures", INPUT=lands, LEVEL=3, MODE_OF=["continent"]))["The old world"] == "#0000ff"
    )


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        ("WIDTH", "2.500 m", "2500 m"),
        ("WIDTH", "12,5 km", "12.5 km"),
        ("WIDTH", "12.5 km", "12.5 km"),
        ("WIDTH", "0.125 km", "0.125 km"),
        ("WIDTH", "2,125 km", "2.1250 km"),
        ("QUANTILES", "2,5 97,5", "2.5 97.5"),
        ("QUANTILES", "25, 75", "25, 75"),
    ],
)
def test_a_dialog_reads_numbers_in_the_locale(german, name, typed, meant):
    for text in (typed, meant):  # the second as the history brings it back
        dialog = processing.createAlgorithmDialog("healpoly:binpoints", {"INPUT": CITIES, name: text})
        assert dialog.createProcessingParameters()[name] == meant
        assert "2.656.592 km²" in dialog.mainWidget().wrappers["LEVEL"].wrappedWidget().itemText(2)
        dialog.close()


def test_a_legend_follows_the_locale_and_a_script_does_not(german):
    belgian = QgsVectorLayer(f"{CITIES}|subset=country = 'BE'", "Towns")
    cells = load("binpoints", INPUT=belgian, WIDTH="12.500 km", COLOR_BY="density_km2")
    assert table(cells) == table(run("binpoints", INPUT=belgian, WIDTH="12,5 km"))
    assert any(re.fullmatch(r"0,0\d+ – 0,0\d+", label) for label in labels_of(cells))
    quantiles = {"INPUT": belgian, "QUANTILES_OF": ["population"]}
    assert list(table(run("binpoints", QUANTILES="25,75", **quantiles)))[3:] == [
        "population_p25",
        "population_p75",
    ]
    for bad, message in (
        ({"QUANTILES": "2,5 97,5"}, "may be decimal marks"),
        ({"WIDTH": "2,500 m"}, "not a length"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("binpoints", **quantiles, **bad)

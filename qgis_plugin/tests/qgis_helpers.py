"""Small tools for the tests that run inside QGIS."""

import time
from pathlib import Path

import processing
import pytest
from healpoly_qgis.fields import plain
from healpoly_qgis.records import read_record
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtTest import QTest

ROOT = Path(__file__).parent.parent.parent
REFERENCES = ROOT / "build/references"
CITIES, COUNTRIES = str(REFERENCES / "cities.gpkg"), str(ROOT / "data/countries.geojson")
BINNED = str(REFERENCES / "fitted.gpkg")
LANDS, RELIEF = str(REFERENCES / "lands.gpkg"), str(ROOT / "data/relief.nc")
JOBS = {
    "binraster": {"INPUT": RELIEF, "LEVEL": 4, "STATISTICS": [1]},
    "binfeatures": {"INPUT": COUNTRIES, "LEVEL": 4},
    "tozones": {"INPUT": BINNED, "ZONES": LANDS, "SUM_OF": ["count"]},
    "combine": {"INPUT": BINNED, "OTHER": BINNED},
    "smooth": {"INPUT": BINNED},
    "hotspots": {"INPUT": BINNED},
    "binpoints": {"INPUT": CITIES, "LEVEL": 8},
    "indexpoints": {"INPUT": CITIES, "LEVEL": 8},
    "creategrid": {"LEVEL": 5},
    "coverfeatures": {"INPUT": COUNTRIES, "LEVEL": 6},
    "cellstopolygons": {"INPUT": str(REFERENCES / "index.gpkg")},
    "rollup": {"INPUT": BINNED, "LEVEL": 0},
}


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.said, self.steps = [], []
        self.progressChanged.connect(self.steps.append)

    def pushInfo(self, text):
        self.said.append(text)

    def pushWarning(self, text):
        self.said.append(text)


def run(name, feedback=None, **parameters):
    result = processing.run(
        f"healpoly:{name}", {"OUTPUT": "memory:", **parameters}, feedback=feedback or Feedback()
    )
    return QgsVectorLayer(result["OUTPUT"]) if isinstance(result["OUTPUT"], str) else result["OUTPUT"]


def layer_of(kind, rows):
    """A memory layer from rows of WKT and attributes."""
    layer, features = QgsVectorLayer(kind, "made", "memory"), []
    for wkt, *attributes in rows:
        features.append(QgsFeature(layer.fields()))
        features[-1].setGeometry(QgsGeometry.fromWkt(wkt))
        features[-1].setAttributes(attributes)
    assert layer.dataProvider().addFeatures(features)[0]
    return layer


def table(layer):
    rows = [feature.attributes() for feature in layer.getFeatures()]
    names = layer.fields().names()
    keys = ["fid", *(names[place] for place in layer.primaryKeyAttributes())]
    return {name: [plain(row[at]) for row in rows] for at, name in enumerate(names) if name not in keys}


def reference(name):
    return QgsVectorLayer(str(REFERENCES / name))


def assert_same(found, expected, geometry=True):
    ours, theirs = table(found), table(expected)
    grid = read_record(expected)["grid"]
    assert set(ours.pop("cell_grid", [])) == {grid} - {"n4p2k1-WGS84"}
    theirs.pop("cell_grid", None)
    assert list(ours) == list(theirs) and theirs["cell"]
    for name, values in theirs.items():
        real = any(isinstance(value, float) for value in values)
        assert ours[name] == (pytest.approx(values, rel=1e-12) if real else values), name
    if geometry:
        assert wkbs(found) == wkbs(expected)


def assert_close(found, expected):
    """For results that pass through PROJ, of which QGIS has its own."""
    ours, theirs = (
        {name: values for name, values in table(each).items() if name not in ("fid_2", "cell_grid")}
        for each in (found, expected)
    )
    assert list(ours) == list(theirs) and expected.featureCount()
    if "cell" in theirs:
        assert read_record(found)["grid"] == read_record(expected)["grid"]
    for name, values in theirs.items():
        real = any(isinstance(value, float) for value in values)
        assert ours[name] == (pytest.approx(values, rel=1e-6, abs=1e-7) if real else values), name


def assert_all_drawn(layer):
    """And in more than one colour."""
    renderer, context, colours = layer.renderer().clone(), QgsRenderContext(), set()
    field = renderer.classAttribute()
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        if layer.fields().indexOf(field) < 0 or plain(feature[field]) is not None:
            colours.add(renderer.symbolForFeature(feature, context).color().name())
    renderer.stopRender(context)
    assert len(colours) > 1


def labels_of(layer):
    return [each.label() for each in layer.renderer().legendSymbolItems()]


def load(name, **parameters):
    """Run as a dialog does, and give the layer that the project gains."""
    before = set(QgsProject.instance().mapLayers())
    processing.runAndLoadResults(f"healpoly:{name}", {"OUTPUT": "memory:", **parameters})
    (new,) = set(QgsProject.instance().mapLayers()) - before
    return QgsProject.instance().mapLayer(new)


def wkbs(layer):
    return [bytes(feature.geometry().asWkb()) for feature in layer.getFeatures()]


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        QTest.qWait(10)

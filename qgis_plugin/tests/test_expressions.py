import pytest
from healpoly_qgis.core import Grid, cells_as_wkb
from healpoly_qgis.expressions import FUNCTIONS
from healpoly_qgis.fields import plain
from qgis.core import QgsExpression, QgsExpressionContext, QgsGeometry, QgsProject
from qgis_helpers import reference


def evaluate(text, context=None):
    expression = QgsExpression(text)
    value = expression.evaluate(context or QgsExpressionContext())
    assert not expression.hasParserError(), expression.parserErrorString()
    return expression.evalErrorString() or plain(value)


@pytest.mark.parametrize("example", [example for function in FUNCTIONS for example in function.examples])
def test_the_examples_in_the_help(example):
    text, shown = example.split(" → ")
    value = evaluate(text)
    if isinstance(value, QgsGeometry):
        assert value.area() > 0 if shown == "a polygon" else value.asWkt() == shown
    else:
        assert repr(value) == shown
    assert "Examples" in QgsExpression.Functions()[QgsExpression.functionIndex(text.split("(")[0])].helpText()


@pytest.mark.parametrize(
    "call",
    [
        "cell(NULL, 1, 2)",
        "cell(NULL, 2)",
        "cell(geom_from_wkt('POINT EMPTY'), 2)",
        "parent(0, 2)",
        "parent('c04x', NULL)",
    ]
    + [
        f"{name}({value})"
        for name in ("polygon", "center", "level", "token")
        for value in ("NULL", "0", "''")
    ],
)
def test_null_gives_null(call):
    assert evaluate(f"healpoly_{call}") is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("cell(10, 95, 3)", "beyond ±90"),
        ("cell(10, 5, 3.5)", "whole number"),
        ("cell('east', 5, 3)", "not a number"),
        ("cell(10, 5)", "write healpoly_cell(lon, lat, level[, grid])"),
        ("cell(buffer(make_point(1, 1), 1), 5)", "centroid"),
        ("level(1.5)", "Use a field of 64-bit"),
        ("level('c99x')", "not a cell"),
        ("level(make_point(1, 1))", "not a cell"),
        ("token(1, 'hexagons')", "not a grid's name"),
    ],
)
def test_errors_name_the_cause(call, message):
    assert message in evaluate(f"healpoly_{call}")


@pytest.mark.parametrize("level", [2, 4, 9])
def test_polygons_drawn_in_blocks_are_the_cells_own(level):
    cells = Grid().from_nested(range(100, 140), level)
    drawn = [bytes(evaluate(f"healpoly_polygon({cell})").asWkb()) for cell in cells]
    assert drawn == cells_as_wkb(Grid(), cells)


def test_the_layers_own_grid_is_the_default():
    layer = QgsProject.instance().addMapLayer(reference("fitted.gpkg"))
    feature, context = next(layer.getFeatures()), layer.createExpressionContext()
    context.setFeature(feature)
    assert evaluate("healpoly_polygon(cell)", context).isGeosEqual(feature.geometry())
    assert evaluate("healpoly_cell(centroid($geometry), healpoly_level(cell))", context) == feature["cell"]
    assert evaluate("healpoly_token(healpoly_cell(0, 0.1, 2 / 2, 'n4p2k1'), 'n4p2k1')", context) == "c04x3"

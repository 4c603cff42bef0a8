"""Weights, quantiles and periods; smoothing and hot spots."""

import processing
import pytest
from qgis.core import QgsProcessingException
from qgis.PyQt.QtCore import QDate
from qgis_helpers import (
    CITIES,
    LANDS,
    REFERENCES,
    Feedback,
    assert_all_drawn,
    assert_close,
    layer_of,
    reference,
    run,
    table,
)

QUAKES = str(REFERENCES / "quakes.gpkg")
HOUR, DAY, WEEK, MONTH = 1, 2, 3, 4


def test_weights_and_quantiles_are_the_librarys():
    weighted = run("binpoints", INPUT=CITIES, LEVEL=3, WEIGHTS="population", MEAN_OF=["population"])
    assert_close(weighted, reference("weighted.gpkg"))
    assert_all_drawn(weighted)
    quantiles = run("binpoints", INPUT=QUAKES, LEVEL=3, QUANTILES_OF=["mag"], QUANTILES="2.5, 90")
    assert_close(quantiles, reference("quantiles.gpkg"))


@pytest.mark.parametrize(("every", "name"), [(HOUR, "hour"), (DAY, "day"), (WEEK, "week")])
def test_a_wide_table_of_periods_is_the_librarys_and_rolls_up(every, name):
    options = {"INPUT": QUAKES, "EVERY": every, "WIDE": True, "FIELDS": ["mag"], "STATISTICS": [4, 1]}
    expected = reference(f"{name}.gpkg")
    assert_close(run("binpoints", LEVEL=2, **options), expected)
    assert_close(run("rollup", INPUT=run("binpoints", LEVEL=3, **options), LEVEL=2), expected)


def test_periods_come_from_text_too_and_empty_cells_count_zero(tmp_path):
    times = ["2020-03-31T23:30-02:00", "2020-03-01", "2020-04-01 01:10Z", None]
    rows = [*(("POINT(1 2)", time) for time in times), ("POINT(60 2)", times[1])]
    points = layer_of("Point?crs=EPSG:4326&field=seen:string", rows)
    months = run("binpoints", INPUT=points, LEVEL=3, EVERY=MONTH, OUTPUT=str(tmp_path / "a.gpkg"))
    assert table(months)["month"][:3] == [QDate(2020, 3, 1), QDate(2020, 4, 1), None]
    assert table(months)["count"] == table(run("rollup", INPUT=months, LEVEL=2))["count"] == [2, 1, 1, 1]
    assert_all_drawn(months)
    hours = table(run("binpoints", INPUT=points, LEVEL=3, EVERY=HOUR, WIDE=True, EMPTY=True))
    assert sorted(hours["count_2020-04-01T01"]) == [0] * (len(hours["cell"]) - 1) + [2]
    assert len(hours["cell"]) > 2 and sum(hours["count_missing"]) == 1


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"EVERY": DAY}, "no field holds times"),
        ({"EVERY": DAY, "TIME": "name"}, "is not a date or time"),
        ({"TIME": "name"}, "needs a period"),
        ({"WIDE": True}, 'give the advanced parameter "Category" or "Split by period"'),
        ({"WEIGHTS": "name"}, "numeric|Incorrect parameter"),
        ({"QUANTILES_OF": ["population"], "QUANTILES": "120"}, "between 0 and 100"),
    ],
)
def test_a_refusal_names_the_cure(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("binpoints", INPUT=CITIES, **parameters)


@pytest.mark.parametrize("ending", ["gpkg", "csv", "shp"])
def test_smoothing_and_hot_spots_are_the_librarys(tmp_path, ending):
    path = str(tmp_path / f"a.{ending}")
    run("binpoints", INPUT=QUAKES, LEVEL=4, MEAN_OF=["mag"], MAX_OF=["mag"], OUTPUT=path)
    feedback = Feedback()
    for found, name in [
        (run("smooth", feedback, INPUT=path, RADIUS="900 km"), "smooth"),
        (run("hotspots", feedback, INPUT=path, RADIUS=900_000), "hot"),
        (run("hotspots", INPUT=path, RADIUS="900km", WITHIN=LANDS), "hot_on_land"),
    ]:
        assert_close(found, reference(f"{name}.gpkg"))
        if name != "hot_on_land":  # which has no spots
            assert_all_drawn(found)
    assert "empty in the new cells: mag_max" in (said := "\n".join(feedback.said)) and "study area is" in said


def test_chosen_fields_and_categories_are_smoothed_apart():
    cells = layer_of(
        "None?field=cell:string&field=kind:string&field=people:int&field=note:string",
        [("", "c04x0312", "a", 10, "x"), ("", "c04x0312", "b", 4, "y")],
    )
    with pytest.raises(QgsProcessingException, match="Other fields that are totals"):
        run("smooth", INPUT=cells, BY="kind")
    found = table(run("smooth", INPUT=cells, BY="kind", SUM_OF=["people"]))
    assert list(found) == ["cell", "kind", "people"] and len(found["cell"]) > 40
    assert [sum(found["people"][first::2]) for first in (0, 1)] == pytest.approx([10, 4])
    assert_all_drawn(run("hotspots", INPUT=run("binpoints", INPUT=QUAKES, LEVEL=2, EVERY=WEEK)))
    with pytest.raises(QgsProcessingException, match="not a length"):
        run("hotspots", INPUT=cells, RADIUS="far")


def test_points_at_zero_get_a_warning_whose_cure_works():
    rows = [("POINT(0 0)",)] * 6 + [("POINT(40 50)",), ("POINT(0 50)",)]
    points, feedback = layer_of("Point?crs=EPSG:4326", rows), Feedback()
    run("binpoints", feedback, INPUT=points)
    (warning,) = (text for text in feedback.said if "6 rows lie at exactly 0,0" in text)
    parameters = {"INPUT": points, "EXPRESSION": warning.rpartition(": ")[2], "OUTPUT": "memory:"}
    assert processing.run("native:extractbyexpression", parameters)["OUTPUT"].featureCount() == 2

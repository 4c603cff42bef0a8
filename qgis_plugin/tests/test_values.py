"""Fields of text that hold prices, truth values and times; and the cycles."""

import pytest
from qgis.core import QgsProcessingException
from qgis_helpers import Feedback, labels_of, layer_of, load, run, table

PRICES = ["$9.00", "$85.00", None, "$85.00", "$1,250.00"]


def points(values):
    return layer_of("Point?crs=EPSG:4326&field=v:string", [("POINT(1 2)", value) for value in values])


def test_prices_are_numbers_and_their_classes_keep_the_text():
    asked = {f"{statistic}_OF": ["v"] for statistic in ("MEDIAN", "MAX", "MODE", "SHARES")}
    found = table(run("binpoints", INPUT=points(PRICES), LEVEL=4, **asked))
    assert [found[name] for name in ("v_median", "v_max", "v_mode")] == [[85], [1250], ["$85.00"]]
    assert found["v_share_$9.00"] == [0.25]


def test_truth_values_and_weights_in_text():
    truths = points(["TRUE", "f", "false", "t"])
    assert table(run("binpoints", INPUT=truths, LEVEL=4, MEAN_OF=["v"]))["v_mean"] == [0.5]
    assert table(run("binpoints", INPUT=points(["2", "1,250.5"]), LEVEL=4, WEIGHTS="v"))["count"] == [1252.5]


def test_polygons_with_prices():
    plots = layer_of("Polygon?crs=EPSG:4326&field=v:string", [("POLYGON((1 2,2 2,2 3,1 2))", "$1,250.00")])
    assert sum(table(run("binfeatures", INPUT=plots, LEVEL=4, SUM_OF=["v"]))["v_sum"]) == pytest.approx(1250)


@pytest.mark.parametrize(("values", "cause"), [(["$5", "€5"], "two units"), (["9k", "12k"], "no least")])
def test_what_has_no_order_is_refused(values, cause):
    with pytest.raises(QgsProcessingException, match=cause):
        run("binpoints", INPUT=points(values), LEVEL=4, MAX_OF=["v"])


def test_the_log_says_which_century_was_taken():
    feedback = Feedback()
    run("binpoints", feedback, INPUT=points(["7/21/62"]), LEVEL=4, EVERY="year", TIME="v", TIME_FORMAT="mdy")
    assert any("taken for 1962" in line for line in feedback.said)


def test_cycles_are_numbers_that_the_legend_names_and_that_combine_joins():
    times = points(["2020-01-06 07:40", "2020-01-13 07:10", "2020-03-01 18:00"])
    assert table(run("binpoints", INPUT=times, LEVEL=4, EVERY="hour-of-day"))["hour_of_day"] == [7, 18]
    cells = load("binpoints", INPUT=times, LEVEL=4, EVERY="weekday")
    assert (table(cells)["weekday"], table(cells)["count"]) == ([1, 7], [2, 1])
    assert labels_of(cells) == ["Monday", "other"]
    both = run("combine", INPUT=cells, OTHER=run("binpoints", INPUT=times, LEVEL=4, EVERY="weekday"))
    assert table(both)["weekday"] == [1, 7]

"""Periods and a NetCDF's steps in the Temporal Controller, and dates that are text."""

import os
import time

import pytest
from qgis.core import (
    QgsFeatureRequest,
    QgsGraduatedSymbolRenderer,
    QgsProcessingException,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QDate
from qgis.utils import iface
from qgis_helpers import REFERENCES, Feedback, assert_all_drawn, labels_of, layer_of, load, run, table

TIMES = {
    "year": ["2019-12-31T23:59", "2020-01-01", "2020-12-31", "2021-06-01"],
    "month": ["2020-11-30", "2020-12-01", "2020-12-31", "2021-01-01"],
    "quarter": ["2020-09-30", "2020-10-01", "2020-12-31", "2021-01-01"],
    "week": ["2020-03-22", "2020-03-23", "2020-03-29", "2020-03-30"],
    "day": ["2020-10-24", "2020-10-25T00:10", "2020-10-25T23:50", "2020-10-26"],
    "hour": ["2020-12-31T22:10Z", "2020-12-31T23:00Z", "2020-12-31T23:59Z", "2021-01-01T00:00Z"],
}


def points_at(times):
    return layer_of("Point?crs=EPSG:4326&field=seen:string", [("POINT(1 2)", each) for each in times])


def frames_of(layer, field):
    """Give the values that each frame of the controller shows, up to the last that has any."""
    controller, context, frames = iface.mapCanvas().temporalController(), QgsVectorLayerTemporalContext(), []
    context.setLayer(layer)
    for number in range(controller.totalFrameCount()):
        shown = layer.temporalProperties().createFilterString(
            context, controller.dateTimeRangeForFrameNumber(number)
        )
        frames.append(
            [each[field] for each in layer.getFeatures(QgsFeatureRequest().setFilterExpression(shown))]
        )
    return frames if frames[-1] else frames[:-1]


@pytest.fixture(params=["UTC", "America/Los_Angeles", "Europe/Berlin"])
def time_zone(request):
    os.environ["TZ"] = request.param
    time.tzset()
    yield
    del os.environ["TZ"]
    time.tzset()


@pytest.mark.parametrize("every", TIMES)
def test_each_frame_shows_one_period(tmp_path, time_zone, every):
    path = str(tmp_path / "a.gpkg")
    cells = load("binpoints", INPUT=points_at(TIMES[every]), EVERY=every, OUTPUT=path)
    reopened = QgsVectorLayer(path)
    reopened.loadDefaultStyle()  # as QGIS's window does
    assert frames_of(cells, "count") == frames_of(reopened, "count") == [[1], [2], [1]]
    assert cells.renderer().classAttribute() == "count" and labels_of(cells) == ["1", "2"]


def test_later_steps_play_too():
    cells = run("binpoints", INPUT=points_at(TIMES["year"]), EVERY="year")
    zone = layer_of("Polygon?crs=EPSG:4326", [("POLYGON((-9 -9, 9 -9, 9 9, -9 9, -9 -9))",)])
    for layer in (
        load("rollup", INPUT=cells, LEVEL=2),
        load("tozones", INPUT=cells, ZONES=zone, SUM_OF=["count"]),
    ):
        assert frames_of(layer, "count") == [[pytest.approx(each)] for each in (1, 2, 1)]
        assert isinstance(layer.renderer(), QgsGraduatedSymbolRenderer)


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("monthly", ["2020-01-16T12", "2020-02-15T00", "2020-03-15T12"]),
        ("noleap", ["2020-02-28T00", "2020-03-01T00", "2020-03-02T00"]),
        ("days360", ["2021-02-28T00", "2021-02-29T00", "2021-02-30T00"]),
        ("julian", ["1948-01-01T00", "1948-01-01T06", "1948-01-01T12"]),
    ],
)
def test_a_netcdfs_steps_show_their_dates(name, dates):
    options = {"INPUT": str(REFERENCES / f"{name}.nc"), "STATISTICS": "max", "LEVEL": 0}
    cells = load("binraster", WIDE=False, **options)
    times = table(cells)["time"][:3]
    assert [
        (each if isinstance(each, str) else each.toString("yyyy-MM-ddTHH"))[:13] for each in times
    ] == dates
    assert cells.name() == f"{name} – heat: maximum, in K"
    assert_all_drawn(cells)
    if name != "days360":
        assert [max(frame) for frame in frames_of(cells, "heat_max") if frame] == [49.5, 59.5, 69.5]
    aliases = [field.alias() for field in run("binraster", **options).fields() if field.alias()]
    assert [date[:10] in alias for date, alias in zip(dates, aliases)] == [True] * 3


def test_the_whole_field_decides_between_day_and_month():
    feedback, points = Feedback(), points_at(["01/02/2020"] * 9000 + ["12/31/1982", "NA"])
    found = table(run("binpoints", feedback, INPUT=points, EVERY="month"))
    assert found["month"] == [QDate(1982, 12, 1), QDate(2020, 1, 1), None]
    assert "The times are those of the field seen" in feedback.said
    assert table(run("binpoints", INPUT=points, MIN_OF=["seen"]))["seen_min"] == ["1982-12-31"]
    with pytest.raises(QgsProcessingException, match='dmy under "Format of times"'):
        run("binpoints", INPUT=points_at(["01/02/2020"]), EVERY="month")
    told = run("binpoints", INPUT=points_at(["01/02/2020"]), EVERY="month", TIME_FORMAT="dmy")
    assert table(told)["month"] == [QDate(2020, 2, 1)]

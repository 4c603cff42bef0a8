"""However a column is spelled and stored, each question gets the typed column's answer, or is refused."""

import datetime as dt
import operator
import warnings
from typing import NamedTuple

import geopandas
import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import healpoly as hp
from healpoly import HealpolyError

SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
SIGNS["!="] = operator.ne
TO_CONTINENTAL = str.maketrans(",.", ".,")


class Spelling(NamedTuple):
    spell: object
    is_read: bool = True  # so that a refusal is a fault too
    time_format: str | None = None


def in_brackets(number):
    return f"({-number:,.2f})" if number < 0 else f"{number:,.2f}"


NUMBERS = {
    "plain": Spelling("{:.2f}".format),
    "dollars": Spelling(lambda number: f"{'-' * (number < 0)}${abs(number):,.2f}"),
    "euros": Spelling(lambda number: f"{number:,.2f}\xa0€".translate(TO_CONTINENTAL)),
    "francs": Spelling(lambda number: f"CHF {number:,.2f}".replace(",", "'")),
    "percent": Spelling("{:g}%".format),
    "brackets": Spelling(in_brackets),
    "dollars in brackets": Spelling(lambda number: f"${in_brackets(number)}"),
    "kilometres": Spelling("{:.2f} km".format),
    "typographic": Spelling(lambda number: f"{number:,.2f}".replace(",", "\u202f").replace("-", "−")),
    "exponent": Spelling("{:.7e}".format),
    "thousands as k": Spelling(lambda number: f"{number / 1000:.6g}k", False),
    "furlongs": Spelling("{:g} furlongs".format, False),
    "sign behind": Spelling(lambda number: f"{abs(number):.2f}{'-' * (number < 0)}", False),
    "rupees": Spelling("Rs. {:.2f}".format, False),
    "roughly": Spelling("approx. {:g}".format, False),
    "about": Spelling("~{:g}".format, False),
    "two currencies": Spelling(lambda number: f"{'$€'[int(number) % 2]}{number:.2f}", False),
}
DATES = {
    "iso": Spelling("{:%Y-%m-%d}".format),
    "american": Spelling("{0.month}/{0.day}/{0.year}".format, time_format="mdy"),
    "short year": Spelling("{0.month}/{0.day}/{0:%y}".format, time_format="mdy"),
    "short year by pattern": Spelling("{:%d.%m.%y}".format, time_format="%d.%m.%y"),
    "named month": Spelling("{:%d-%b-%y}".format, time_format="dmy"),
    "week": Spelling("{:%G-W%V-%u}".format),
    "zone": Spelling("{:%Y-%m-%d}+01:00".format),
    "western zone": Spelling("{:%Y-%m-%d}-05:00".format),
    "digits": Spelling("{:%Y%m%d}".format),
    "excel": Spelling(lambda day: str((day - dt.date(1899, 12, 30)).days), time_format="excel"),
    "epoch": Spelling(lambda day: str((day - dt.date(1970, 1, 1)).days * 86400), time_format="epoch"),
    "short year unnamed": Spelling("{0.month}/{0.day}/{0:%y}".format, False),
    "named month unnamed": Spelling("{:%d-%b-%y}".format, False),
    "french": Spelling(
        lambda day: f"{day.day} {['janv', 'févr', 'mars', 'avr'][day.month % 4]} {day.year}", False
    ),
}
CLOCKS = {
    "short": Spelling("{0.hour}:{0:%M}".format),
    "seconds": Spelling("{:%H:%M:%S}".format),
    "halves": Spelling("{:%I:%M %p}".format),
    "french": Spelling("{0.hour}h{0:%M}".format, False),
}
TRUTHS = {
    "capitals": Spelling(lambda truth: str(truth).upper()),
    "mixed": Spelling(lambda truth: "TRUE" if truth else "false"),
    "letters": Spelling(lambda truth: "ft"[truth]),
}
FORMATS = ["csv", "parquet", "gpkg", "jsonl", "xlsx"]

each_format = pytest.mark.parametrize("ending", FORMATS)
few_examples = settings(max_examples=3, suppress_health_check=[HealthCheck.function_scoped_fixture])


def columns_of(values, always):
    return st.lists(values | st.none(), min_size=3, max_size=9).map(lambda drawn: [*drawn, *always])


class Stored(NamedTuple):
    """One spelled column, and the means to put questions to it."""

    frame: pd.DataFrame
    path: object
    spelling: Spelling

    @classmethod
    def of(cls, values, spelling, folder, ending):
        texts = [None if value is None else spelling.spell(value) for value in values]
        frame = pd.DataFrame({"lon": 4.5, "lat": 50.5, "created": pd.Series(texts, dtype="str")})
        path = folder / f"spelled.{ending}"
        if ending == "gpkg":
            points = geopandas.points_from_xy(frame.lon, frame.lat, crs=4326)
            geopandas.GeoDataFrame(frame[["created"]], geometry=points).to_file(path)
        elif ending == "jsonl":
            frame.to_json(path, orient="records", lines=True)
        else:
            getattr(frame, f"to_{ending.replace('xlsx', 'excel')}")(path, index=False)
        return cls(frame, path, spelling)

    def answers(self, where=None, **options):
        """Give the file's result, and the frame's where that can be asked too; none for a fair refusal."""
        time_format = self.spelling.time_format
        sources = [hp.scan(self.path, where=where, time_format=time_format)]
        if where is None and self.path.suffix == ".csv":
            sources.append(self.frame)
        for source in sources:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", hp.HealpolyWarning)
                    result = hp.bin_points(source, 3, geometry=False, time_format=time_format, **options)
            except HealpolyError:
                if self.spelling.is_read:
                    raise
            else:
                yield result

    def assert_counts(self, values, limit_text, fits):
        for sign, compare in SIGNS.items():
            present = [value for value in values if value is not None]
            expected = sum(fits(value, compare) for value in present)
            expected += (len(values) - len(present)) * (sign == "!=")
            for result in self.answers(f"created{sign}{limit_text}"):
                assert result["count"].sum() == expected, f"{sign}{limit_text} of {list(self.frame.created)}"

    def statistic(self, name):
        return [result[f"created_{name}"].iloc[0] for result in self.answers(agg={"created": name})]


@each_format
@pytest.mark.parametrize("name", NUMBERS)
@few_examples
@given(values=columns_of(st.integers(-40_000, 40_000).map(lambda cents: cents / 4), [-9.25, 1250.0, 85.5]))
def test_numbers(name, ending, tmp_path, values):
    stored = Stored.of(values, NUMBERS[name], tmp_path, ending)
    stored.assert_counts(values, "85.5", lambda value, compare: compare(value, 85.5))
    typed = pd.Series(values, dtype=float)
    for statistic in ("sum", "mean", "median", "min", "max", "std"):
        for found in stored.statistic(statistic):
            # The extremes of plain numbers in a column of text stay text.
            assert float(found) == pytest.approx(typed.agg(statistic)), statistic


@pytest.mark.parametrize("name", NUMBERS)
def test_weights(name, tmp_path):
    stored = Stored.of([9.25, 1250.0, 85.5], NUMBERS[name], tmp_path, "csv")
    for result in stored.answers(weights="created"):
        assert result["count"].tolist() == [1344.75]


@each_format
@pytest.mark.parametrize("name", DATES)
@few_examples
@given(
    values=columns_of(
        st.dates(dt.date(1975, 1, 1), dt.date(2025, 1, 1)),
        [dt.date(2013, 12, 31), dt.date(2014, 3, 20), dt.date(1998, 10, 2)],
    )
)
def test_dates(name, ending, tmp_path, values):
    stored = Stored.of(values, DATES[name], tmp_path, ending)
    for limit in ("2014", "2014-03-20"):
        stored.assert_counts(values, limit, lambda day, compare: compare(str(day)[: len(limit)], limit))  # noqa: B023
    typed = pd.to_datetime(pd.Series(values)).dropna()
    for every, expected in (
        ("quarter", typed.dt.to_period("Q").dt.start_time),
        ("weekday", typed.dt.weekday + 1),
    ):
        for result in stored.answers(every=every, time="created"):
            counts = result.dropna(subset=every).set_index(every)["count"]
            assert counts.to_dict() == expected.value_counts().to_dict()
    for statistic in ("min", "max"):
        day = typed.agg(statistic).date()
        for found in stored.statistic(statistic):
            assert str(found) in (str(day), stored.spelling.spell(day))


@each_format
@pytest.mark.parametrize("name", CLOCKS)
@few_examples
@given(
    values=columns_of(
        st.builds(dt.time, st.integers(0, 23), st.integers(0, 59)), [dt.time(7, 40), dt.time(18)]
    )
)
def test_times_of_day(name, ending, tmp_path, values):
    stored = Stored.of(values, CLOCKS[name], tmp_path, ending)
    stored.assert_counts(values, "7:40", lambda clock, compare: compare(clock, dt.time(7, 40)))
    present = sorted(filter(None, values))
    assert set(stored.statistic("min")) <= {stored.spelling.spell(present[0])}
    assert set(stored.statistic("max")) <= {stored.spelling.spell(present[-1])}
    for result in stored.answers(every="hour-of-day", time="created"):
        counts = result.dropna(subset="hour_of_day").set_index("hour_of_day")["count"]
        assert counts.to_dict() == pd.Series([clock.hour for clock in present]).value_counts().to_dict()


@each_format
@pytest.mark.parametrize("name", TRUTHS)
@few_examples
@given(values=columns_of(st.booleans(), [True, False]))
def test_truth_values(name, ending, tmp_path, values):
    stored = Stored.of(values, TRUTHS[name], tmp_path, ending)
    for limit in ("true", "T", "1"):
        stored.assert_counts(values, limit, lambda truth, compare: compare(truth, True))
    present = [value for value in values if value is not None]
    assert set(stored.statistic("sum")) == {sum(present)}
    assert stored.statistic("mean")[0] == pytest.approx(np.mean(present))
    assert set(stored.statistic("max")) == {stored.spelling.spell(True)}

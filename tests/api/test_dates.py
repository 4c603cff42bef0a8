"""Dates as people write them give the periods and extremes that their true times give."""

import datetime as dt
import pickle
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import healpoly
from healpoly import HealpolyError, HealpolyWarning
from healpoly._api.bin import on_dask
from healpoly._core.statistics.text_order import ranks_by_meaning
from healpoly._core.times.dates import read_column, read_times
from healpoly._core.times.forms import checked_time_format
from healpoly._io.read.text import delimited

UNAIDED = [
    *("%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M", "%d.%m.%Y", "%m-%d-%Y", "%d %m %Y", "%Y/%m/%d %H:%M:%S.%f"),
    *("%d %B %Y", "%b %d, %Y %I:%M%p", "%d-%b-%Y", "%d%b%Y:%H:%M:%S", "%a, %d %b %Y %H:%M:%S GMT"),
    *("%Y%m%d", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ", "%Y-%m", "%B %Y", "%Y", "%Y-%m-%dT%H:%M:%S.%f"),
]
MOMENTS = st.lists(st.datetimes(dt.datetime(1970, 1, 1), dt.datetime(2026, 1, 1)), max_size=20)


@pytest.mark.parametrize("form", [*UNAIDED, "%d.%m.%y %H:%M", "%y%m%d", "%Y-%j"])
@settings(max_examples=10)
@given(moments=MOMENTS)
def test_times_are_those_of_strptime(form, moments):
    texts = [moment.strftime(form) for moment in [*moments, dt.datetime(2020, 12, 31)]]
    expected = [dt.datetime.strptime(text, form) for text in texts]
    assert read_column(texts, "", checked_time_format(form)).first.tolist() == expected
    if form in UNAIDED:
        assert read_column(texts, "").first.tolist() == expected


PIECES = st.sampled_from(
    [*"0123456789-/.:, TZ+%", "2020", "12", "31", "00", "pm", "Mar", "UTC", "é", "%d", "%Y"]
)
TEXTS = st.one_of(st.text(), st.lists(PIECES, max_size=16).map("".join))


@settings(max_examples=400)
@given(st.lists(TEXTS, max_size=4), st.one_of(st.sampled_from([None, "dmy", "epoch", "epoch-ms"]), TEXTS))
def test_any_text_gives_a_time_or_a_clear_error(texts, form):
    try:
        times = read_times(texts, checked_time_format(form))
        assert not (times.last < times.first).any()
        assert all(each is None or 1 <= each.year <= 9999 for each in times.first.tolist())
        ranks_by_meaning(np.array(texts, object))
    except HealpolyError:
        pass


@pytest.mark.parametrize(
    "text", ["2021-02-29", "31/04/2020", "2020-13", "2020-01-01 25:00", "13:00 PM", "1/2/20"]
)
def test_what_is_no_time_is_not_read(text):
    assert read_times([text]).unreadable.all()


def frame(dates, **others):
    return pd.DataFrame({"lon": 4.0, "lat": 50.0, "date": dates, **others})


def months(result):
    return dict(zip(pd.to_datetime(result.month).dt.strftime("%Y-%m"), result["count"]))


def in_batches(table, **options):
    binner = healpoly.Binner(3, **options)
    for row in range(len(table)):
        binner.add(table[row : row + 1])
    return pickle.loads(pickle.dumps(binner)).result()


@pytest.fixture(params=["pandas", "batches", "dask", "dask by ranges", "file", "folder"])
def by_month(request, cli, monkeypatch):
    """Bin by month, in ways that all see the first rows before the others."""
    monkeypatch.setattr(delimited, "BLOCK_SIZE", 32)
    monkeypatch.setattr(on_dask, "CELLS_PER_PARTITION", 10 if "ranges" in request.param else 10**6)

    def binned(table, **options):
        if request.param == "pandas":
            return healpoly.bin_points(table, 3, every="month", **options)
        if request.param == "batches":
            return in_batches(table, every="month", **options)
        if "dask" in request.param:
            return healpoly.bin_points(
                dd.from_pandas(table, len(table)), 3, every="month", **options
            ).compute()
        Path("in").mkdir(exist_ok=True)
        for place, (_, part) in enumerate(table.groupby(table.index * (request.param == "folder"))):
            part.to_csv(f"in/{place}.csv", index=False)
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
        try:
            cli("bin in --level 3 --every month -o out.csv --overwrite", *flags)
        except AssertionError as error:
            raise HealpolyError(str(error)) from None
        return pd.read_csv("out.csv")

    return binned


def test_the_whole_column_decides_between_day_and_month(by_month):
    both = ["01/02/2020", "2020-02-05T10:00Z", "03/02/2020", "01/03/2020"]
    assert months(by_month(frame([*both, "13/02/2020"]))) == {"2020-02": 4, "2020-03": 1}
    assert months(by_month(frame([*both, "02/13/2020"]))) == {"2020-01": 2, "2020-02": 2, "2020-03": 1}
    with pytest.raises(
        HealpolyError, match=r"'0./0./2020', may have the day or the month first.*time.format"
    ):
        by_month(frame([*both, "05/05/2020"]))
    assert months(by_month(frame([*both, "5/5/20"]), time_format="dmy")) == {
        "2020-02": 3,
        "2020-03": 1,
        "2020-05": 1,
    }
    with pytest.raises(HealpolyError, match="day first in '13/02/2020', and the month first in '02/13/2020'"):
        by_month(frame([*both[:3], "13/02/2020", "02/13/2020"]))


@pytest.mark.parametrize(
    ("dates", "options"),
    [
        (["2020-03", "2020-03-01/2020-03-31", "2020-03-05/09", "2020-03-01T10:00Z/2020-03-02T10:00Z"], {}),
        ([20200301, 20200331], {}),
        ([1583020800.5, 1585699199.0], {"time_format": "epoch"}),
        ([1583020800000, 1585699199999], {"time_format": "epoch-ms"}),
    ],
)
def test_ranges_and_numbers(by_month, dates, options):
    assert months(by_month(frame(dates), **options)) == {"2020-03": len(dates)}


@pytest.mark.parametrize("text", ["2020", "2020-03-30/04-02"])
def test_a_time_must_lie_within_one_period(by_month, text):
    with pytest.raises(HealpolyError, match="does not lie within one month"):
        by_month(frame(["2020-03-01", text]), time="date")


STAMP = "2024-05-01T10:00:00Z"


@pytest.mark.parametrize(
    "others",
    [
        {"lastInterpreted": STAMP},
        {"year": 1999, "dateIdentified": "2015-01-01"},
        {"height": 2001, "time": "1344"},
    ],
)
def test_the_likeliest_column_is_taken_and_named(cli, others):
    table = pd.DataFrame({"lon": [4], "lat": 50, **others, "eventDate": "2008"})
    assert healpoly.bin_points(table, 3, every="year").year[0].year == 2008
    table.to_csv("in.csv", index=False)
    assert "column 'eventDate'" in cli("bin in.csv --level 3 --every year -o out.csv")


def test_no_column_is_passed_over_in_silence():
    with pytest.warns(HealpolyWarning, match="from column 'date', and not from 'seen'"):
        healpoly.bin_points(frame(["2020-01-01"], seen="12/31/2019"), 3, every="year")
    with pytest.raises(HealpolyError, match="'modified', 'date': name one with time="):
        healpoly.bin_points(frame(["spring 2008"], modified=STAMP), 3, every="year")


@pytest.mark.parametrize(
    ("values", "least", "greatest"),
    [
        (["01/05/2008", "12/31/1982", "", "06/02/2016"], "1982-12-31", "2016-06-02"),
        (
            ["1/5/2008 1:00 PM", "1/5/2008 11:00 AM", "1/13/2008 12:00 AM"],
            "2008-01-05T11:00:00",
            "2008-01-13T00:00:00",
        ),
        (["2009", "2008", "2008-06-01", "1999"], "1999", "2009"),
        (["9", "10", "-2.5", "NA"], "-2.5", "10"),
        (["b", "10", "a", "c"], "10", "c"),
    ],
)
def test_extremes_go_by_time_or_size(cli, values, least, greatest):
    table, agg = frame(values).assign(lon=4 + np.arange(len(values)) / 5), {"date": ["min", "max"]}
    table.to_csv("in.csv", index=False)
    cli("bin in.csv --level 12 --agg date:min,max -o fine.parquet")
    cli("rollup fine.parquet --level 3 -o out.parquet")
    for result in (
        healpoly.bin_points(table, 3, agg=agg),
        in_batches(table, agg=agg),
        healpoly.read_cells("out.parquet"),
    ):
        assert [str(result[name][0]).removesuffix(".0") for name in ("date_min", "date_max")] == [
            least,
            greatest,
        ]


@pytest.mark.parametrize("values", [["9", "10", "unknown", "11"], ["12/31/1982", "unknown", "01/15/2008"]])
def test_a_stray_word_is_refused_and_can_be_called_missing(cli, values):
    with pytest.raises(HealpolyError, match=r"column 'date' holds \w+ as text, among which 'unknown'"):
        healpoly.bin_points(frame(values), 3, agg={"date": "max"})
    frame(values).to_csv("in.csv", index=False)
    command = "bin in.csv --level 3 --agg date:max -o out.csv"
    assert "--missing unknown" in cli(command, fails=True)
    cli(command, "--missing unknown")
    assert pd.read_csv("out.csv", dtype=str).date_max[0] in ("11", "2008-01-15")


def test_extremes_and_means_take_the_format(cli):
    frame(["01/02/2020", "03/02/2020"]).to_csv("in.csv", index=False)
    for statistic, expected in (("max", "2020-02-03"), ("mean", "2020-02-02")):
        command = f"bin in.csv --level 3 --agg date:{statistic} -o {statistic}.csv"
        assert "column 'date'" in cli(command, fails=True)
        cli(command, "--time-format dmy")
        assert pd.read_csv(f"{statistic}.csv")[f"date_{statistic}"][0][:10] == expected


@pytest.mark.parametrize("offset", ["+05:30", "+0545", "-03:30", "-00:45", "+12"])
def test_the_minutes_of_an_offset_count(offset, tmp_path):
    texts = [f"2020-03-01T10:{minute}:00{offset}" for minute in ("10", "20", "40", "50")]
    in_utc = pd.Series([dt.datetime.fromisoformat(text).astimezone(dt.timezone.utc) for text in texts])
    hours = healpoly.bin_points(frame(texts), 3, every="hour")
    assert dict(zip(hours.hour, hours["count"])) == dict(in_utc.dt.floor("h").value_counts())

    frame(texts).to_csv(tmp_path / "times.csv", index=False)
    for limit in (
        f"{in_utc[1]:%Y-%m-%dT%H:%M}Z",
        f"{in_utc[1].tz_convert('Asia/Kolkata'):%Y-%m-%dT%H:%M}+05:30",
    ):
        later = healpoly.bin_points(healpoly.scan(tmp_path / "times.csv", where=f"date>={limit}"), 3)
        assert later["count"].sum() == 3

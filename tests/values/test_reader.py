"""What the reader takes a text for, what it refuses, and that the cures it names work."""

import datetime as dt
import functools
import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import healpoly as hp
from healpoly import HealpolyError, HealpolyWarning
from healpoly._core.text_shapes import Shaped
from healpoly._core.times.dates import read_times
from healpoly._core.values.numbers import DecimalMark, NumberReader

pytestmark = pytest.mark.filterwarnings("error::healpoly.HealpolyWarning")

PRICES = ["$9.00", "$85.00", "$85.00", "$1,250.00"]


def points(**columns):
    return pd.DataFrame({"lon": 4.5, "lat": 50.5, **columns})


def saved(name="in.csv", **columns):
    frame = points(**columns)
    frame.to_csv(name, index=False) if name.endswith(".csv") else frame.to_parquet(name)
    return name


def count(path, where, **options):
    return hp.bin_points(hp.scan(path, where=where, **options), 3)["count"].sum()


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@given(
    st.lists(st.floats(allow_nan=False), max_size=9),
    st.sampled_from(["{!r}", "{:.3f}", "{:+.20e}", "{:,.2f}"]),
)
def test_numbers_are_rounded_as_python_rounds_them(numbers, form):
    texts = [form.format(number) for number in numbers if len(form.format(number)) < 90]
    found = NumberReader(DecimalMark(".", stated=True)).read(Shaped.of(texts))
    assert found.values.tolist() == [float(text.replace(",", "")) for text in texts]


@pytest.mark.parametrize(
    ("texts", "total"),
    [
        (["$950", "$1,250"], 2200),
        (["1.250 €", "9,50 €"], 1259.5),
        (["1.250", "2.500,50"], 3750.5),
        (["0,125", "0,500"], 0.625),
        (["$5", "0", "NA"], 5),
        (["1.250 €", "950 €"], "ambiguous"),
        (["$3.459", "$2.999"], "ambiguous"),
        (["95%", "80%", "0.5"], "lacks the %"),
        (["$5", "€5"], "two units"),
        (["kr.500", "kr.600"], "not a number|not numeric"),
        (["5m", "12m"], "not a number"),
    ],
)
def test_the_rest_of_a_column_shows_what_its_marks_mean_or_it_is_refused(texts, total):
    for source in (points(v=texts), saved(v=texts)):
        if isinstance(total, str):
            with pytest.raises(HealpolyError, match=total):
                hp.bin_points(source, 3, agg={"v": "sum"})
        else:
            assert hp.bin_points(source, 3, agg={"v": "sum"}).v_sum.tolist() == [total]


def test_the_unit_goes_into_the_record_and_classes_keep_their_text():
    for source in (points(price=PRICES), saved(price=PRICES), saved("in.parquet", price=PRICES)):
        cells = hp.bin_points(source, 3, agg={"price": ["median", "max", "mode", "shares"]})
        assert cells.iloc[0][["price_median", "price_max", "price_mode"]].tolist() == [85, 1250, "$85.00"]
        assert cells["price_share_$85.00"].tolist() == [0.5]
        assert cells.attrs["healpoly"]["columns"]["price_max"]["unit"] == "$"
        assert hp.bin_points(source, 3, by="price").price.tolist() == sorted(set(PRICES))
    assert hp.index_points("in.csv", 3).price.tolist() == PRICES


def test_two_currencies_are_refused_across_files_and_batches_unless_a_condition_takes_one(tmp_path):
    (tmp_path / "days").mkdir()
    saved("days/1.csv", price=["$5", "$7"], currency="USD")
    saved("days/2.csv", price=["€6", "€500"], currency="EUR")
    with pytest.raises(HealpolyError, match="two units"):
        hp.bin_points("days", 3, agg={"price": "mean"})
    with pytest.raises(HealpolyError, match="two units"):
        count("days", "price<100")
    assert count("days", ["price<100", "currency=EUR"]) == 1
    binner = pickle.loads(pickle.dumps(hp.Binner(3, agg={"price": "mean"}).add(points(price=["$5"]))))
    with pytest.raises(HealpolyError, match="two units"):
        binner.add(points(price=["€5"]))


def test_a_limit_may_have_the_columns_unit_and_no_other():
    path = saved(price=PRICES, share=0.5)
    assert count(path, "price<$100") == 3
    for where in ("price<€100", "share<90%"):
        with pytest.raises(HealpolyError, match="cannot be compared"):
            count(path, where)


@pytest.mark.parametrize(
    "words",
    [
        ["pear", "apple"],
        ["B12", "A7"],
        ["1012 AB", "9711 LM"],
        ["10 Downing Street", "221 Baker Street"],
        ["F", "M"],
    ],
)
def test_words_and_codes_go_by_the_alphabet(words):
    assert hp.bin_points(points(v=words), 3, agg={"v": "max"}).v_max.tolist() == [max(words)]
    assert count(saved(v=words), f"v<{max(words)}") == 1


def test_the_alphabet_must_be_asked_for_and_then_holds_in_a_rollup(cli):
    saved(v=["9k", "12k", "1.5M"])
    assert "'9k' in column 'v' is not a number" in cli(
        "bin in.csv --level 3 -o o.csv --where v<50", fails=True
    )
    assert "--type v:text" in cli("bin in.csv --level 3 -o o.csv --agg v:max", fails=True)
    assert "kept 2" in cli("bin in.csv --level 3 -o o.csv --where v<50 --type v:text")
    points(v=["9", "12"]).assign(lon=[4.5, 5.5]).to_csv("codes.csv", index=False)
    cli("bin codes.csv --level 9 -o o.parquet --agg v:max --type v:text")
    assert hp.rollup("o.parquet", 0).v_max.tolist() == ["9"]


def test_two_digit_years_are_at_most_a_year_ahead_and_the_run_says_which_they_are():
    today = dt.date.today()
    soon, later = today + dt.timedelta(days=360), today + dt.timedelta(days=370)
    found = read_times([f"{day:%d.%m.%y}" for day in (soon, later)], "dmy").first
    assert [moment.year for moment in found.tolist()] == [soon.year, later.year - 100]
    path = saved(opened=["7/1/62", "3/14/75", "1/30/05"])
    with pytest.raises(HealpolyError, match=r"'7/1/62'.*two digits.*time_format='mdy'"):
        count(path, "opened<1970")
    with pytest.warns(HealpolyWarning, match="1962 to 2005"):
        assert count(path, "opened<1970", time_format="mdy") == 1
    for options in ({"every": "year"}, {"agg": {"opened": "max"}}, {"agg": {"opened": "median"}}):
        with pytest.warns(HealpolyWarning, match="1962 to 2005"):
            hp.bin_points(pd.read_csv(path), 3, time_format="mdy", **options)


@given(st.dates(dt.date(1600, 1, 1), dt.date(2400, 1, 1)))
def test_weeks_are_those_of_iso_8601(day):
    year, week, _ = day.isocalendar()
    times = read_times([f"{year}-W{week:02}", f"{year}-W54"])
    assert times.first[0].item().date() == dt.date.fromisocalendar(year, week, 1)
    assert times.last[0].item().date() == dt.date.fromisocalendar(year, week, 7)
    assert times.unreadable.tolist() == [False, True]


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_far_limit_does_not_overflow(unit):
    path = saved("in.parquet", t=pd.to_datetime(["1950-01-01", "2026-01-02"]).as_unit(unit))
    for where in ("t<9999-12-31T00:00", "t<=9999", "t>1600-01-01T00:00:00.5", "t>=0001"):
        assert count(path, where) == 2


@pytest.mark.parametrize("name", ["in.csv", "in.parquet"])
def test_a_year_is_a_year_on_seconds_and_a_number_on_heights(name):
    seconds = [1282569574, 1400000000, 1500000000]
    path = saved(name, created=seconds, height=[100, 2014, 3000], year=[2010, 2014, 2017], seen=seconds)
    for column in ("created", "height", "year"):
        assert count(path, f"{column}>=2014", time_format="epoch") == 2
    with pytest.warns(HealpolyWarning, match="2014 was taken for a year"):
        assert count(path, "seen>=2014", time_format="epoch") == 2
    with pytest.raises(HealpolyError, match=r"time_format='epoch'.*2014\.0"):
        count(path, "created>=2014")
    assert count(path, "created>=2014.0") == 3
    assert count(saved(name, travel_time=[1500, 30_000, 40_000]), "travel_time>=2000") == 2


def test_a_year_or_a_range_is_not_taken_for_its_first_day():
    path = saved(day=["2020", "2020-01-01/2020-08-01", "2020-01-10", "2020-01-11", "2019-06-15"])
    assert count(path, "day=2020") == count(path, "day>2019") == 4
    for where in ("day=2020-01", "day=2020-03", "day!=2020-03", "day<2020-02"):
        with pytest.raises(HealpolyError, match="'2020' in column 'day' lies partly within"):
            count(path, where)
    with pytest.warns(HealpolyWarning, match="skipped 2"):
        assert count(path, "day=2020-01", skip_invalid=True) == 2
    with pytest.raises(HealpolyError, match="does not lie within one day"):
        hp.bin_points(path, 3, agg={"day": "median"})
    assert hp.bin_points(path, 3, agg={"day": "max"}).day_max.tolist() == ["2020"]


@pytest.mark.parametrize("name", ["in.csv", "in.parquet"])
@pytest.mark.parametrize("where", ["kind=Flat,Private Room", "kind!=private room", "kind!=Privat room"])
def test_a_value_that_no_row_has_is_named_with_the_nearest(name, where):
    path = saved(name, kind=["Flat", "Private room", "Hotel room"])
    with pytest.warns(HealpolyWarning, match=r"no row has '.* [rR]oom' \(the nearest is 'Private room'\)"):
        count(path, where)


def test_a_value_that_another_file_has_is_not_named(tmp_path):
    (tmp_path / "days").mkdir()
    saved("days/1.parquet", kind=["flat"], beds=1)
    saved("days/2.parquet", kind=["room"], beds=2)
    assert count("days", ["kind=flat,room", "beds=1,2"]) == 2
    with pytest.warns(HealpolyWarning, match="no row has '3'"):
        assert count("days", "beds=1,3") == 1


def test_polygons_zones_rasters_and_maps_read_prices_too(tmp_path):
    boxes = [shapely.box(4, 50, 4.1, 50.1), shapely.box(4.1, 50, 4.2, 50.1)]
    plots = geopandas.GeoDataFrame({"price": ["$9.00", "$1,250.00"]}, geometry=boxes, crs=4326)
    plots.to_file("plots.gpkg")
    for source in (plots, "plots.gpkg"):
        cells = hp.bin_features(source, 0, agg={"price": ["sum", "min", "mode"]})
        assert cells.iloc[0][["price_sum", "price_min"]].tolist() == pytest.approx([1259, 9])
        assert cells.price_mode[0] in plots.price.tolist()
        assert cells.attrs["healpoly"]["columns"]["price_sum"]["unit"] == "$"

    cells = hp.bin_points(points(v=[1, 2]).assign(lon=[4.5, 5.5]), 9).assign(price=["$9.00", "$1,250.00"])
    zone = geopandas.GeoDataFrame(geometry=[shapely.box(0, 45, 10, 55)], crs=4326)
    assert hp.to_zones(cells, zone, agg={"price": "max"}).price.tolist() == [1250]
    assert hp.rollup(cells, 0, columns={"price": "sum"}).price.tolist() == [1259]
    assert hp.smooth(cells, 50e3, columns={"price": "sum"}).price.sum() == pytest.approx(1259)
    hp.to_raster(cells, "prices.tif", agg={"price": "sum"}, crs=3035, resolution=20e3)
    with rasterio.open("prices.tif") as raster:
        assert np.nansum(raster.read()) == pytest.approx(1259)
    axes = hp.plot(cells, "price")
    assert axes.get_legend() is None  # it has a ramp, and no classes


def test_ordered_categories_go_by_their_own_order():
    risks = pd.Categorical(["low", "high", "medium", "high"], ["low", "medium", "high"], ordered=True)
    path = saved("in.parquet", risk=risks)
    assert count(path, "risk>=medium") == 3
    with pytest.raises(HealpolyError, match="give one of 'low', 'medium', 'high'"):
        count(path, "risk>=mid")


def test_a_query_names_only_what_looks_misspelled_since_other_values_may_lie_outside():
    hp.write_index(points(kind=["flat", "tent"]).assign(lon=[4.5, 40]), "index.parquet", 12)
    assert len(hp.query(hp.scan("index.parquet", where="kind=flat,tent"), (4, 50, 5, 51))) == 1
    with pytest.warns(HealpolyWarning, match="nearest is 'flat'"):
        hp.query(hp.scan("index.parquet", where="kind!=Flat"), (4, 50, 5, 51))


def test_the_labels_of_gridded_data_are_compared_and_named_alike():
    values = xr.DataArray([1.0, 2.0, 4.0], {"member": ["9", "10", "100"]})
    grid = values.expand_dims(lat=[60.0, 61], lon=[40.0, 41]).rename("v")
    mapping = {"grid_mapping_name": "healpix", "indexing_scheme": "nested", "refinement_level": 0}
    model = values.expand_dims(cell=12).assign_attrs(grid_mapping="crs").to_dataset(name="v")
    model = model.assign_coords(crs=((), 0, mapping))
    for read in (
        functools.partial(hp.bin_raster, grid, 0, agg="mean"),
        functools.partial(hp.from_xarray, model),
    ):
        assert set(read(where="member<50").member) == {"9", "10"}
        with pytest.warns(HealpolyWarning, match="no row has '11'"):
            read(where="member=9,11")


@pytest.mark.parametrize("values", [["95%", "80%"], ["1.2.2020", "3.4.2020"], ["t", "f"], ["7:40", "18:00"]])
def test_na_is_no_value_among_amounts_whatever_is_asked(values):
    column = [*values, values[0], "N/A", "N/A", "N/A"]
    paths = saved(v=column), saved("in.parquet", v=column)
    for source in (points(v=column), *paths):
        cells = hp.bin_points(source, 3, agg={"v": ["count", "nunique", "mode"]})
        assert cells.iloc[0][["v_count", "v_nunique", "v_mode"]].tolist() == [3, 2, values[0]]
    for path in paths:
        assert count(path, "v=") == count(path, "v!=") == 3


def test_na_is_a_value_among_words():
    assert hp.bin_points(saved(country=["BE", "NA"]), 3, agg={"country": "count"}).country_count[0] == 2


@pytest.mark.parametrize(
    ("column", "where", "time_format", "message"),
    [
        (["$5", "$2,000.00"], "date>=$1,000", None, "as 1250.5, without commas"),
        (["$5", "$2,000.00"], "date>=$1.000", None, "write it as 1250.5"),
        (["02116", "02210", "MA 02116"], "date>=02200", None, "types={'date': 'text'}"),
        (["yes", "no"], "date!=true", None, "write it as the column does"),
        (["7/1/62", "6/13/78"], "date<1970", "dmy", "it is one under time_format='mdy'"),
        ([43831, 44200], "date>=2021", None, "time_format='excel'"),
    ],
)
def test_a_refusal_names_the_cure_that_fits(column, where, time_format, message):
    with pytest.raises(HealpolyError, match=message):
        count(saved(date=column), where, time_format=time_format)


def test_a_value_with_a_comma_is_told_to_take_quotes():
    path = saved(town=["Boston, MA", "Salem"])
    with pytest.warns(HealpolyWarning, match="'Boston, MA': for its comma, put it in double quotes"):
        count(path, "town!=Boston, MA")
    assert count(path, 'town="Boston, MA"') == 1


def test_a_column_of_two_digit_years_beside_one_of_months():
    with pytest.warns(HealpolyWarning, match="2005 to 2014"):
        cells = hp.bin_points(points(Year=[14, 5], Month=[3, 12]), 3, every="month")
    assert cells.month.astype(str).tolist() == ["2005-12-01", "2014-03-01"]


def test_a_code_is_not_the_number_that_it_looks_like():
    with pytest.warns(HealpolyWarning, match="no row has '7'"):
        assert count(saved(code=["007", "12"]), "code=7,12") == 1

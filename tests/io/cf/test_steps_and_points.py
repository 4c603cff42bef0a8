"""Choosing and averaging a model's steps, and NetCDF of points: against xarray and pandas."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import healpoly
from healpoly import HealpolyError

HEALPIX = {"grid_mapping_name": "healpix", "indexing_scheme": "nested", "refinement_level": 0}
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def model(calendar="standard", **mapping):
    values = np.random.default_rng(0).uniform(250, 300, (20, 2, 12))
    values[3:6, :, :4] = np.nan
    times = xr.date_range("2030-01-20", periods=20, freq="3D", calendar=calendar)
    places = {"time": times, "depth": [0, 5], "crs": ((), 0, {**HEALPIX, **mapping})}
    return xr.Dataset(
        {"tas": (("time", "depth", "cell"), values), "land": ("cell", np.arange(12) % 2)}, places
    )


def table(data, **options):
    return healpoly.from_xarray(data, geometry=False, **options)


def in_order(cells):
    return cells.sort_values(["cell", "time"], ignore_index=True)


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_steps_are_chosen_and_averaged_in_memory_and_across_files(cli, calendar, monkeypatch):
    monkeypatch.setattr("healpoly._io.cf.from_dataset._VALUES_PER_READ", 40)
    run = model(calendar)
    chosen = run.tas.sel(time=slice("2030-01-23", None), depth=[5])
    expected = table(chosen.where(chosen > 260).resample(time="MS").mean())
    where = ["time>=2030-01-23", "depth=5", "tas>260"]
    pd.testing.assert_frame_equal(table(run.tas, where=where, every="month"), expected, check_dtype=False)
    pd.testing.assert_frame_equal(table(run.tas, where=where), table(chosen.where(chosen > 260)))
    for number, steps in enumerate([0, slice(1, 6), slice(6, 9), slice(9, None)]):
        run.isel(time=np.r_[steps] if number < 3 else steps).to_netcdf(f"run{number}.nc")
    cli("convert run?.nc --layer tas --every month -o out.parquet", *(f"--where {each}" for each in where))
    found = healpoly.read_cells("out.parquet", geometry=False)
    pd.testing.assert_frame_equal(in_order(found), expected, check_dtype=False)
    assert "HEALPix" in cli("convert out.parquet --every month -o no.csv", fails=True)
    with pytest.raises(HealpolyError, match="no variable 'height'"):
        table(run, where="height=2")


def test_files_of_one_step_each_keep_their_times():
    run = model().isel(depth=0)
    for step in range(6):
        run.isel(time=step).to_netcdf(f"step{step}.nc")
    found = healpoly.read_cells("step?.nc", geometry=False)
    pd.testing.assert_frame_equal(in_order(found), table(run.isel(time=slice(6))), check_dtype=False)
    assert found.attrs["healpoly"]["by"] == ["time"] and found.attrs["healpoly"]["coordinates"] == {
        "depth": 0
    }
    months = healpoly.read_cells(healpoly.scan("step?.nc", layer="tas", every="month"), geometry=False)
    expected = table(run.tas[:6].resample(time="MS").mean())
    pd.testing.assert_frame_equal(in_order(months), expected, check_dtype=False)


def test_an_auxiliary_coordinate_labels_a_dimension_without_its_own():
    run = model().rename(depth="k").drop_vars("k").assign_coords(pressure=("k", [850, 500]))
    assert set(table(run).pressure) == {850, 500}


def test_values_are_no_cell_numbers_and_one_cell_is_a_table():
    run = model().isel(time=0, depth=0)
    assert table(run.rename(land="value")).cell.nunique() == table(run.land.rename(None)).cell.nunique() == 12
    numbered = model().assign_coords(cell=("cell", np.arange(12), {"standard_name": "healpix_index"}))
    pd.testing.assert_frame_equal(table(numbered.sel(cell=5)), table(numbered.sel(cell=[5])))


def test_the_dggs_of_an_array_overrides_that_of_its_group():
    stated = {"name": "healpix", "refinement_level": 1, "indexing_scheme": "nested"}
    ring = ("cells", np.arange(48), {"dggs": {**stated, "indexing_scheme": "ring"}})
    found = table(data := xr.Dataset({"number": ring}, attrs={"dggs": stated}))
    assert (healpoly.Grid().to_ring(found.cell) == found.number).all()
    with pytest.raises(HealpolyError, match="several HEALPix grids"):
        table(data.assign(nested=("cells", np.arange(48))))


@pytest.mark.parametrize(
    ("figure", "name"),
    [
        ({"crs_wkt": pyproj.CRS(4326).to_wkt()}, "WGS84"),
        ({"crs_wkt": pyproj.CRS(4258).to_wkt()}, "GRS80"),
        ({"semi_major_axis": 6378137.0, "semi_minor_axis": 6356752.3142}, "WGS84"),
        (
            {"semi_major_axis": 6378137, "semi_minor_axis": 6356752, "reference_ellipsoid_name": "GRS 1980"},
            "GRS80",
        ),
        ({"semi_major_axis": np.float32(6378137), "inverse_flattening": np.float32(298.257223563)}, "WGS84"),
    ],
    ids=range(5),
)
def test_an_ellipsoid_is_known_however_it_is_spelled(figure, name):
    assert table(model(**figure)).attrs["healpoly"]["grid"] == f"n4p2k1-{name}"


def test_a_cells_steps_share_one_polygon():
    cells = healpoly.from_xarray(model())
    assert len(set(map(id, cells.geometry.array))) == 12
    assert cells.geometry.tolist() == healpoly.Grid(ellipsoid="sphere").polygon(cells.cell).tolist()


STATIONS = {"lon": ("station", [4.0, 100.0], EAST), "lat": ("station", [50.0, -20.0], NORTH)}
OBSERVED = pd.DataFrame({"lon": [4.0, 4, 100], "lat": [50.0, 50, -20], "t": [1.0, 2, 6], "name": list("aab")})
NAMES = "station", [b"a  ", b"b  "]


@pytest.mark.parametrize(
    ("kind", "variables"),
    [
        ("point", {name: ("obs", OBSERVED[name].tolist()) for name in OBSERVED}),
        (
            "",
            {
                **{
                    name: ("obs", OBSERVED[name].tolist(), {"bounds": "span"} if name == "t" else {})
                    for name in OBSERVED
                },
                "span": (("obs", "two"), np.ones((3, 2))),
            },
        ),
        (
            "profile",
            {
                **STATIONS,
                "name": NAMES,
                "t": (("station", "z"), [[1, 2], [6, np.nan]]),
                "a": ("station", [1, 2]),
                "b": ("station", [1, 2]),
            },
        ),
        ("timeSeries", {**STATIONS, "name": NAMES, "t": (("time", "station"), [[1, np.nan], [2, 6]])}),
        (
            "timeSeries",
            {
                **STATIONS,
                "name": NAMES,
                "t": ("obs", [1.0, 2, 6]),
                "size": ("station", [2, 1], {"sample_dimension": "obs"}),
            },
        ),
        (
            "timeSeries",
            {
                **STATIONS,
                "name": NAMES,
                "t": ("obs", [1.0, 6, 2]),
                "of": ("obs", [0, 1, 0], {"instance_dimension": "station"}),
            },
        ),
        (
            "trajectory",
            {
                "x": (
                    ("track", "obs"),
                    np.radians([[4, 4], [100, 100]]),
                    {"units": "radian", "standard_name": "longitude"},
                ),
                "y": (
                    ("track", "obs"),
                    np.radians([[50, 50], [-20, -20]]),
                    {"units": "radian", "standard_name": "latitude"},
                ),
                "t": (("track", "obs"), [[1, 2], [6, -1]], {"valid_min": 0}),
                "name": ("track", ["a", "b"]),
            },
        ),
    ],
)
def test_every_layout_of_points_is_a_table(cli, kind, variables, monkeypatch):
    monkeypatch.setattr("healpoly._io.cf.points._ROWS_PER_BATCH", 2)
    xr.Dataset(variables, attrs={"featureType": kind}).to_netcdf("in.nc")
    cli(
        "bin in.nc --level 5 --by name --agg t:sum -o out.parquet",
        "--where t>0" if kind == "trajectory" else "",
    )
    expected = healpoly.bin_points(OBSERVED, 5, by="name", agg={"t": "sum"}, geometry=False)
    pd.testing.assert_frame_equal(
        healpoly.read_cells("out.parquet", geometry=False), expected, check_dtype=False
    )
    with pytest.raises(HealpolyError, match="they are points"):
        healpoly.bin_raster("in.nc", 5, agg="mean")

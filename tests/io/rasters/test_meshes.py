"""Curvilinear grids, unstructured ones and swaths: against GEOS, CDO and closed forms."""

import shutil
import subprocess
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from helpers import (
    assert_close_by_key,
    each_grid,
    geos_overlaps,
    threaded_cluster,
    uniform_points,
    unit_vectors,
)
from scipy.spatial import ConvexHull

from healpoly import Grid, HealpolyError, HealpolyWarning, bin_features, bin_raster, to_raster

GRID = Grid()
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def binned(data, level, grid=GRID, agg=("sum", "mean"), **options):
    return bin_raster(data, level, grid, agg=agg, geometry=False, **options)


def patch(lon, lat, step, shape=(5, 6), turn=0.4):
    """The nodes of a slanted grid about a place, and its centres; ``step`` is in metres."""
    row, column = np.indices((2 * shape[0] + 1, 2 * shape[1] + 1)) / 2 - np.array(shape)[:, None, None] / 2
    place = (column + 1j * row) * step * np.exp(1j * turn)
    found = np.array(pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat)(place.real, place.imag, inverse=True))
    nodes = found[:, ::2, ::2]
    corners = [nodes[:, :-1, :-1], nodes[:, :-1, 1:], nodes[:, 1:, 1:], nodes[:, 1:, :-1]]
    return np.stack(corners, axis=-1), found[:, 1::2, 1::2]


def model(corners, centres, values=None, dims=("j", "i")):
    values = np.random.default_rng(0).uniform(1, 9, centres[0].shape) if values is None else values
    data = xr.Dataset(
        {"v": (dims, values)}, {"lon": (dims, centres[0], EAST), "lat": (dims, centres[1], NORTH)}
    )
    for name, each in zip(("lon", "lat"), () if corners is None else corners):
        data[name].attrs["bounds"] = f"{name}_corners"
        data[f"{name}_corners"] = (*dims, "corner"), each
    return data


def triangles(count=300):
    """Triangles that tile the globe, in radians as ICON has them."""
    lon, lat = uniform_points(count)
    points = np.reshape(unit_vectors(lon, lat), (count, 3))
    corners = np.array([lon, lat])[:, ConvexHull(points).simplices]
    data = model(np.radians(corners), np.radians(corners[..., 0]), dims=("ncells",))
    for name, standard in (("lon", "longitude"), ("lat", "latitude")):
        data[name].attrs.update(units="radian", standard_name=standard)
    return data.rename(lon="clon", lat="clat")


@pytest.mark.parametrize(
    ("lon", "lat", "step", "level"),
    [
        (0, 41.9, 7e3, 9),  # over a face's side and a pyramid's foot
        (180, -20, 9e4, 6),
        (-179.5, 70, 5e4, 7),
        (30, 89.9, 6e4, 6),
        (0, -90, 2e4, 8),
        (20, 60, 40, 17),
    ],
)
def test_footprints_against_geos(lon, lat, step, level, backend):
    corners, centres = patch(lon, lat, step)
    data, judge = model(corners, centres), f"+proj=laea +lon_0={lon} +lat_0={lat} +ellps=WGS84"
    geodesics, project = pyproj.Geod(ellps="WGS84"), pyproj.Proj(judge)
    rings = [
        [p for k in range(4) for p in geodesics.npts(x[k - 1], y[k - 1], x[k], y[k], 60, initial_idx=0)]
        for x, y in zip(*corners.reshape(2, -1, 4))
    ]
    outlines = shapely.polygons(np.stack(project(*np.moveaxis(rings, -1, 0)), axis=-1))
    pieces = geos_overlaps(geopandas.GeoSeries(outlines, crs=judge), GRID, level, judge)
    weighted = (data.v.values.reshape(-1)[pieces.source] * pieces.km2).groupby(pieces.cell).sum()

    features = geopandas.GeoDataFrame(
        {"v": data.v.values.reshape(-1)},
        geometry=shapely.polygons(np.moveaxis(corners.reshape(2, -1, 4), 0, -1)),
        crs=4326,
    )
    as_features = bin_features(features, level, agg={"v": ["sum", "mean"]}, edges="geodesic", geometry=False)
    for found in (binned(data, level).set_index("cell"), as_features.set_index("cell")):
        tolerance = 1e-5 * GRID.area(level) / 1e6
        assert_close_by_key(found.area_km2, pieces.groupby("cell").km2.sum(), tolerance)
        assert_close_by_key(found.v_mean * found.area_km2, weighted, 9 * tolerance)
        assert found.v_sum.sum() == pytest.approx(float(data.v.sum()), rel=1e-12)


@each_grid
def test_triangles_that_tile_the_globe_fill_every_cell(grid, backend):
    found = binned(data := triangles(), 3, grid)
    assert np.array_equal(found.cell, grid.all_cells(3))
    assert found.area_km2.to_numpy() == pytest.approx(grid.area(3) / 1e6, rel=1e-9)
    assert found.v_sum.sum() == pytest.approx(float(data.v.sum()), rel=1e-12)


@pytest.mark.skipif(not shutil.which("cdo"), reason="needs CDO")
def test_means_on_a_sphere_are_those_of_cdo():
    """CDO joins corners by great circles, so it gets each cell as 1,024 small ones."""
    sphere, data = Grid(ellipsoid="sphere"), triangles()
    data.to_netcdf("in.nc")
    found = binned("in.nc", 2, sphere).iloc[::9]
    small = sphere.children(found.cell.to_numpy(), 7).reshape(-1)
    target = model(np.array(sphere.corners(small)), np.array(sphere.center(small)), dims=("ncells",))
    target.to_netcdf("target.nc")
    subprocess.run(["cdo", "-s", "-b", "F64", "remapcon,target.nc", "in.nc", "out.nc"], check=True)
    with xr.open_dataset("out.nc") as theirs:
        assert found.v_mean.to_numpy() == pytest.approx(
            theirs.v.values.reshape(len(found), -1).mean(1), rel=1e-4
        )


def test_corners_may_come_in_any_order_and_end_early():
    corners, centres = patch(179, 88, 9e4)
    expected = binned(model(corners, centres), 5)
    padded = np.concatenate([corners, np.full_like(corners[..., :2], np.nan)], axis=-1)
    turned = np.array([corners[0] % 360, corners[1]])
    for variant in (
        corners[..., ::-1],
        corners[..., [0, 1, 3, 2]],
        corners[..., [0, 2, 1, 3]],
        padded,
        turned,
    ):
        pd.testing.assert_frame_equal(binned(model(variant, centres), 5), expected, rtol=1e-7)
    corners[:, 0, 0] = -999
    with pytest.warns(HealpolyWarning, match="1 of the pixels with data have no corners"):
        binned(model(corners, centres), 5)


@pytest.mark.parametrize(("lon", "lat"), [(180, 10), (0, 90)])
def test_centres_alone_get_corners_midway_and_say_so(lon, lat):
    corners, centres = patch(lon, lat, 2e4, (7, 8))
    values = np.ones((7, 8))
    values[3, 2:5] = centres[:, 3, 2:5] = np.nan
    with pytest.warns(HealpolyWarning, match="midway"):
        found = binned(model(None, centres, values), 8).set_index("cell")
    expected = binned(model(corners, centres, values), 8).set_index("cell")
    assert_close_by_key(found.area_km2, expected.area_km2, 1e-3 * GRID.area(8) / 1e6)


def test_true_coordinates_win_over_nominal_axes_unless_they_agree():
    corners, centres = patch(50, 75, 1e5)
    true = model(corners, centres)
    axes = {"j": ("j", np.arange(5.0), NORTH), "i": ("i", np.arange(6.0), EAST)}
    pd.testing.assert_frame_equal(binned(true.assign_coords(axes), 5), binned(true, 5))
    with pytest.raises(HealpolyError, match="give a resolution"):
        to_raster(binned(true, 5), "out.tif", agg={"v_sum": "sum"}, like=true.assign_coords(axes))
    plain = model(None, np.meshgrid(np.arange(6.0), np.arange(5.0))).assign_coords(axes)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pd.testing.assert_frame_equal(binned(plain, 5), binned(plain.drop_vars(["lon", "lat"]), 5))


def test_the_seam_and_the_fold_of_an_ocean_count_once():
    centres = np.array(np.meshgrid(np.arange(5.0, 360, 10), np.arange(-55.0, 60, 10)))
    corners = centres[..., None] + 5 * np.array([[-1, 1, 1, -1], [-1, -1, 1, 1]])[:, None, None]
    ocean = model(corners, centres)
    haloed = ocean.isel(i=[-1, *range(36), 0])
    haloed = xr.concat([haloed, haloed.isel(j=[-1], i=slice(None, None, -1))], "j")
    haloed["v"][:5, 1] = np.nan  # blank, while its repeat in the last column has the data
    with pytest.warns(HealpolyWarning, match="62 pixels .* count once"):
        pd.testing.assert_frame_equal(binned(haloed, 2), binned(ocean, 2))


def test_variables_of_a_staggered_grid_are_not_binned_together():
    data = model(*patch(0, 0, 1e5))
    with xr.set_options(keep_attrs=True):
        data = data.assign_coords(ulon=data.lon + 0.5, ulat=data.lat + 0.5).assign(u=data.v.copy())
    data.u.encoding["coordinates"], data.v.encoding["coordinates"] = "ulon ulat", "lon lat"
    with pytest.raises(HealpolyError, match="different pixels"):
        binned(data, 3)


def test_centres_that_are_no_grid_are_refused():
    scattered = model(None, np.reshape(uniform_points(900), (2, 30, 30)))
    with pytest.raises(HealpolyError, match="bin them as points"):
        binned(scattered, 2)


def write_orbit(path, day, value, turn):
    """As Sentinel-5P's: the western half of its pixels have a quality of 0.75, and the others of 1."""
    corners, centres = patch(10, 50, 5e4, (6, 6), turn)
    dims = "time", "scanline", "ground_pixel"
    quality = np.tile(np.uint8([75, 75, 75, 100, 100, 100]), (1, 6, 1))
    product = xr.Dataset(
        {
            "no2": (dims, np.where(quality > 75, value, 99.0), {"units": "mol m-2"}),
            "qa_value": (dims, quality, {"scale_factor": np.float32(0.01), "add_offset": np.float32(0)}),
            "longitude": (dims, centres[0][None], EAST),
            "latitude": (dims, centres[1][None], NORTH),
        },
        {
            "time": ("time", [86400 * day], {"units": "seconds since 2020-05-30 00:00:00"}),
            "scanline": ("scanline", np.arange(6.0), {"axis": "Y"}),
            "ground_pixel": ("ground_pixel", np.arange(6.0), {"axis": "X"}),
        },
    )
    support = {
        f"{name}_bounds": ((*dims, "corner"), corners[k][None], unit)
        for k, (name, unit) in enumerate([("longitude", EAST), ("latitude", NORTH)])
    }
    support["satellite_latitude"] = dims[:2], np.zeros((1, 6)), NORTH
    support["satellite_longitude"] = dims[:2], np.zeros((1, 6)), EAST
    groups = {"PRODUCT": product, "PRODUCT/SUPPORT_DATA/GEOLOCATIONS": xr.Dataset(support)}
    xr.DataTree.from_dict(groups).to_netcdf(path)
    return model(corners[:, :, 3:], centres[:, :, 3:], np.full((6, 3), float(value)))


def test_a_folder_of_orbits_gives_one_mean_of_the_good_pixels(cli):
    Path("orbits").mkdir()
    good = [write_orbit(f"orbits/{day}.nc", day, day + 1, 0.3 * day) for day in range(3)]
    parts = pd.concat([binned(each, 6) for each in good])
    expected = (parts.v_mean * parts.area_km2).groupby(parts.cell).sum() / parts.groupby(
        "cell"
    ).area_km2.sum()
    command = "bin orbits --level 6 --agg no2:mean --where qa_value>0.75"
    assert "overlap" not in cli(command, "-o alone.parquet")
    with threaded_cluster() as cluster:
        cli(command, "-o shared.parquet --scheduler", cluster.scheduler_address)
    for name in ("alone.parquet", "shared.parquet"):
        assert_close_by_key(pd.read_parquet(name).set_index("cell").no2_mean, expected, 1e-9)

    months = binned("orbits", 6, agg={"no2": "max"}, where="qa_value>0.75", every="month")
    assert months.groupby(months.time.dt.month).no2_max.max().to_dict() == {5: 2, 6: 3}
    later = binned("orbits", 6, agg={"no2": "max"}, where=["qa_value>=0.75", "time>=2020-06"])
    assert (
        set(later.no2_max) == {3, 99} and later.attrs["healpoly"]["columns"]["no2_max"]["unit"] == "mol m-2"
    )
    with xr.open_datatree("orbits/0.nc") as tree:
        assert set(binned(tree, 6, agg={"no2": "max"}, where="qa_value>0.75").no2_max) == {1}
    assert "'qa_value'" in cli("bin orbits --level 6 --agg no2:mean --where qa>0.5 -o no.csv", fails=True)


def test_wrf_repeats_its_coordinates_at_each_time():
    _, centres = patch(-100, 40, 3e4)
    dims = "Time", "south_north", "west_east"
    twice = np.repeat(centres[:, None], 2, axis=1)
    run = xr.Dataset(
        {
            "T2": (dims, np.ones((2, 5, 6))),
            "Times": ("Time", [b"2000-01-24_12:00:00", b"2000-01-24_13:00:00"]),
        },
        {
            "XLONG": (dims, twice[0], {"units": "degree_east"}),
            "XLAT": (dims, twice[1], {"units": "degree_north"}),
        },
    )
    with pytest.warns(HealpolyWarning, match="midway"):
        found = binned(run, 6)
    assert found.groupby(found.Times.dt.hour).area_km2.sum().to_dict() == pytest.approx(
        {12: 27e3, 13: 27e3}, 1e-3
    )
    run["XLAT"][1] += 1
    with pytest.raises(HealpolyError, match="XLAT changes along 'Time'"):
        binned(run, 6)


@pytest.mark.filterwarnings("ignore:.*no bounds")
def test_scan_lines_go_into_the_periods_of_their_own_times():
    row, column = np.indices((6, 4))
    places = {"lon": (("scan", "x"), column + row / 5, EAST), "lat": (("scan", "x"), row + 0.0, NORTH)}
    Path("orbits").mkdir()
    for name, start in (("a", "2020-01-31T23:58"), ("b", "2020-02-10")):
        times = pd.date_range(start, periods=6, freq="min")
        values = {"v": (("scan", "x"), row + (1.0 if name == "a" else 101))}
        xr.Dataset(values, {**places, "time": ("scan", times)}).to_netcdf(f"orbits/{name}.nc")
    found = binned("orbits", 5, agg={"v": ["sum", "max"]}, every="month").groupby("time")
    assert found["v_sum"].sum().to_dict() == pytest.approx(
        {
            pd.Timestamp("2020-01"): 4 * (1 + 2),
            pd.Timestamp("2020-02"): 4 * (3 + 4 + 5 + 6 + sum(range(101, 107))),
        }
    )
    assert found["v_max"].max().tolist() == [2, 106]
    assert binned("orbits", 5, agg={"v": "max"}, every="day", where="v<5")["v_max"].max() == 4

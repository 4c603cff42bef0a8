"""Where the pixels of CF and GDAL rasters lie, which have data, and what their steps are called."""

import gzip
import shutil
import zipfile
from pathlib import Path

import geopandas
import netCDF4
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely
import xarray as xr
from helpers import assert_close_by_key, uniform_points
from rasterio import Affine

import healpoly
from healpoly import Grid, HealpolyError, HealpolyWarning, bin_raster, to_raster

GRID = Grid()
HEALPIX = {"grid_mapping_name": "healpix", "indexing_scheme": "nested", "refinement_level": 0}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def binned(data, level=3, agg=("sum", "mean"), **options):
    return bin_raster(data, level, agg=agg, geometry=False, **options)


def field(lon, lat, **steps):
    axes = {**steps, "lat": lat, "lon": lon}
    values = np.random.default_rng(0).uniform(1, 9, [len(each) for each in axes.values()])
    return xr.DataArray(values, axes, list(axes), "v")


def written(name, values, transform=Affine(1, 0, 10, 0, -1, 50), crs="EPSG:4326", driver="GTiff"):  # noqa: B008
    values = values.reshape(-1, *values.shape[-2:])
    with rasterio.open(name, "w", driver, *values.shape[::-1], crs, transform, values.dtype) as file:
        file.write(values)
    return name


@pytest.mark.parametrize(
    "choose",
    [
        lambda world: abs(world.lat) > 60,
        lambda world: (world.lon < 30) | (world.lon > 350),
        lambda world: (world.lat != 1) & (world.lon != 101),
        lambda world: (world.lat < 0) | (world.lat == 21) | (world.lat > 50),
    ],
)
def test_a_gap_in_a_coordinate_is_no_data(choose):
    world = field(np.arange(1.0, 360, 2), np.arange(89.0, -90, -2))
    cut = world.where(choose(world), drop=True)
    pd.testing.assert_frame_equal(binned(cut), binned(world.where(choose(world))))
    bounded = cut.to_dataset().assign(sides=(("lat", "two"), cut.lat.values[:, None] + [1, -1]))
    bounded.lat.attrs["bounds"] = "sides"
    pd.testing.assert_frame_equal(binned(bounded), binned(world.where(choose(world))))


def test_a_refined_axis_has_no_gap():
    lat = np.r_[-20:-4:4, -4:4:1.0, 4:21:4]
    assert binned(field([0.0, 1], lat)).area_km2.sum() == pytest.approx(
        binned(field([0.0, 1], [-11, 11])).area_km2.sum()
    )


def test_rotated_longitudes_may_lie_in_any_turn():
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 37.5,
        "grid_north_pole_longitude": 177.5,
    }

    def rotated(lon, lat):
        data = field(lon, lat).rename(lon="rlon", lat="rlat").assign_attrs(grid_mapping="pole")
        return binned(data.assign_coords(pole=((), 0, pole)))

    lon, lat = np.arange(-9.5, 10), np.arange(-4.5, 5)
    for turned in (lon + 360, lon % 360):
        pd.testing.assert_frame_equal(rotated(turned, lat), rotated(lon, lat), rtol=1e-6)
    whole = rotated(np.arange(0.0, 360, 15), np.arange(-90.0, 91, 15))
    assert len(whole) == 768 and whole.area_km2.to_numpy() == pytest.approx(GRID.area(3) / 1e6, rel=1e-5)


def test_a_slice_of_a_rotated_raster_keeps_its_place():
    transform = Affine(1, 0.4, -5, 0.3, -1, 60)
    x, y = transform * np.meshgrid(np.arange(9) + 0.5, np.arange(8) + 0.5)
    mapping = {"crs_wkt": pyproj.CRS(4326).to_wkt(), "GeoTransform": " ".join(map(str, transform.to_gdal()))}
    places = {"xc": (("y", "x"), x), "yc": (("y", "x"), y), "spatial_ref": ((), 0, mapping)}
    whole = xr.DataArray(np.arange(72.0).reshape(8, 9), places, ("y", "x"), "v")
    expected = binned(whole.where((whole.y >= 3) & (whole.x >= 2)), 5)
    pd.testing.assert_frame_equal(binned(whole[3:, :1:-1], 5), expected)


def test_a_geostationary_disk_ends_at_its_limb():
    height, radius = 35786023, 6371007.181
    crs, side = f"+proj=geos +lon_0=-75 +h={height} +R={radius}", 5434895 / 24
    with pytest.warns(HealpolyWarning, match="off the globe"):
        name = written("disk.tif", np.ones((48, 48)), Affine(side, 0, -24 * side, 0, -side, 24 * side), crs)
        found = binned(name, 4, grid="n4p2k1-sphere")
    cap = 2 * np.pi * radius**2 * height / (height + radius) / 1e6
    assert found.area_km2.sum() == pytest.approx(cap, rel=1e-5)
    assert found.area_km2.max() == pytest.approx(GRID.area(4) / 1e6, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "attributes", "stored", "true"),
    [
        ("i2", {}, [-32767, 5], [None, 5]),
        ("u2", {"scale_factor": 0.5}, [65535, 5], [None, 2.5]),
        ("i4", {}, [-2147483647, 5], [None, 5]),
        ("i1", {}, [-127, 5], [-127, 5]),
        ("i1", {"_Unsigned": "true", "valid_range": np.int8([0, -6])}, [-5, -6], [None, 250]),
        (
            "i2",
            {"_Unsigned": "true", "valid_range": np.int16([0, -6]), "scale_factor": 2.0},
            [-5, -6],
            [None, 131060],
        ),
        ("i1", {"_Unsigned": "true", "_FillValue": np.int8(-1)}, [-1, -2], [None, 254]),
        ("i2", {"_Unsigned": "true", "_FillValue": np.int16(-1)}, [-1, -2], [None, 65534]),
        ("i1", {"_Unsigned": "true", "missing_value": np.int8(-3)}, [-3, -2], [None, 254]),
        ("i2", {"valid_max": np.int16(7), "scale_factor": 0.1, "add_offset": 3.0}, [8, 7], [None, 3.7]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*valid range")
def test_rasters_and_cells_decode_alike_as_stored_and_as_xarray_opens_them(kind, attributes, stored, true):
    for name, dims in (("raster.nc", {"lat": 2, "lon": 6}), ("cells.nc", {"cell": 12})):
        with netCDF4.Dataset(name, "w") as file:
            for dim, size in dims.items():
                file.createVariable(file.createDimension(dim, size).name, "i4", dim)[:] = range(size)
            file.createVariable("crs", "i1").setncatts(HEALPIX if "cell" in dims else {})
            variable = file.createVariable("v", kind, list(dims), fill_value=attributes.get("_FillValue"))
            variable[:] = np.resize(stored, list(dims.values()))
            variable.setncatts({key: value for key, value in attributes.items() if key != "_FillValue"})
    expected = pytest.approx(sorted(each for each in true if each is not None))
    with xr.open_dataset("raster.nc") as raster, xr.open_dataset("cells.nc") as cells:
        for values in (
            *(binned(each, 8, "max").v_max for each in ("raster.nc", raster)),
            *(each.v for each in (healpoly.read_cells("cells.nc"), healpoly.from_xarray(cells))),
        ):
            assert sorted(set(values)) == expected


def test_pixels_outside_a_valid_range_are_counted():
    rain = field(np.arange(20.0), np.arange(20.0)).assign_attrs(valid_range=[0.0, 5.0], missing_value=99)
    rain[0] = 99
    with pytest.warns(
        HealpolyWarning, match=f"^{int((rain[1:] > 5).sum())} of the pixels of 'v' lie outside"
    ):
        binned(rain)
    on_cells = xr.DataArray(np.arange(12.0), {"crs": ((), 0, HEALPIX)}, "cell", "v", rain.attrs)
    with pytest.warns(HealpolyWarning, match="^6 of the values of 'v' lie outside"):
        healpoly.from_xarray(on_cells)


def test_missing_and_where_on_bands(cli):
    values = np.float32([np.where(np.eye(9), -9999, 1), np.tri(9)])
    cli(
        "bin",
        written("in.tif", values),
        "--level 4 --agg band1:sum --missing -9999 --where band2=1 -o out.csv",
    )
    assert pd.read_csv("out.csv").band1_sum.sum() == pytest.approx(36)
    assert "numbers" in cli("bin in.tif --level 4 --agg sum --missing NA -o no.csv", fails=True)
    assert "dates" in cli("bin in.tif --level 4 --agg sum --every month -o no.csv", fails=True)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_every_averages_the_chosen_steps_across_files(calendar):
    times = xr.date_range("2020-05-20", periods=24, freq="2D", calendar=calendar)
    run = field([10.0, 20], [0.0, 10], time=times, depth=[0, 5])
    run[:7].to_netcdf("a.nc"), run[7:].to_netcdf("b.nc")
    found = binned("?.nc", 2, where=["time>=2020-05-23", "depth=5"], every="month")
    means = run.sel(time=slice("2020-05-23", None), depth=[5]).resample(time="MS").mean()
    pd.testing.assert_frame_equal(found, binned(means, 2), check_dtype=False)
    with pytest.warns(HealpolyWarning, match="no step meets"):
        assert not len(binned(run, where="time<2000"))


def test_scalar_coordinates_become_columns_where_they_differ():
    run = field([10.0, 20], [0.0, 10], time=pd.date_range("2020", periods=2)).assign_coords(height=2.0)
    pd.testing.assert_frame_equal(found := binned([run[0], run[1]]), binned(run))
    assert found.attrs["healpoly"]["coordinates"] == {"height": 2.0}
    assert binned(run[1]).attrs["healpoly"]["coordinates"] == {"time": "2020-01-02T00:00:00", "height": 2.0}
    halves = [run[0].assign_coords(tile=0), run[0].assign_coords(tile=1, lon=[30.0, 40])]
    assert "tile" not in binned(halves) and "tile" in binned([halves[0], run[0].assign_coords(tile=1)])
    months = field([10.0, 20], [0.0, 10], t=[0, 1]).drop_vars("t")
    found = binned(months.assign_coords(year=("t", [2020, 2020]), month=("t", [1, 2])))
    assert set(found.month) == {1, 2}


def test_grib_by_variable_and_by_band():
    messages = [(0, 2, 0), (0, 2, 6), (0, 80, 0), (1, 2, 0)]  # category (temperature, humidity), height, hour
    with open("all.grb2", "wb") as file:
        for value, (category, height, hour) in enumerate(messages):
            template = f"{category} 0 2 0 96 0 0 1 {hour} 103 0 {height} 255 0 0"
            name = written("one.tif", np.full((9, 9), float(value)))
            rasterio.shutil.copy(
                name, "one.grib2", "GRIB", DISCIPLINE=0, PDS_PDTN=0, PDS_TEMPLATE_ASSEMBLED_VALUES=template
            )
            file.write(Path("one.grib2").read_bytes())
    found = binned("all.grb2", 0, {"TMP": "mean"})
    means = found.groupby([found.time.dt.hour, "level"]).TMP_mean.mean().round(2).to_dict()
    assert means == {(0, "2-HTGL"): 0, (6, "2-HTGL"): 1, (0, "80-HTGL"): 2}
    daily = binned("all.grb2", 0, {"TMP": "mean"}, where="level=2-HTGL", every="day")
    assert set(daily.TMP_mean.round(2)) == {0.5}
    assert "band1_mean" in binned("all.grb2", 0, "mean")
    with pytest.raises(HealpolyError, match="'TMP', 'SPFH'"):
        binned("all.grb2", 0, {"temperature": "mean"})


@pytest.mark.parametrize(
    ("name", "driver"),
    [
        ("a.gpkg", "GPKG"),
        ("a.sdat", "SAGA"),
        ("a.txt", "AAIGrid"),
        ("a.dat", "ENVI"),
        ("a.tif", "GTiff"),
        ("a.nc", None),
    ],
)
def test_the_command_takes_what_gdal_takes_also_packed(cli, name, driver):
    Path("in").mkdir()
    ones = field(np.arange(9.0), np.arange(9.0)) * 0 + 1
    written(f"in/{name}", ones.values.astype("f4"), driver=driver) if driver else ones.to_netcdf(f"in/{name}")
    shutil.make_archive("packed", "zip", "in")
    Path(f"{name}.gz").write_bytes(gzip.compress(Path("in", name).read_bytes()))
    others = [] if driver == "GPKG" else ["in", "packed.zip"]
    for source in (f"in/{name}", *others, *([f"{name}.gz"] if name in ("a.tif", "a.nc") else [])):
        cli("bin", source, "--level 3 --agg sum -o out.csv --overwrite")
        assert pd.read_csv("out.csv").filter(like="_sum").to_numpy().sum() == pytest.approx(81)


def test_text_of_a_regular_grid_stays_a_table_of_points(cli):
    Path("a.txt").write_text("x y z\n" + "".join(f"{x} {y} 1\n" for y in range(3) for x in range(3)))
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("a.txt")
    for name in ("a.txt", "a.zip"):
        cli("bin", name, "--level 0 -o out.csv --overwrite")
        assert pd.read_csv("out.csv")["count"].sum() == 9


def test_a_sidecar_is_seen_in_a_folder_of_any_name():
    Path("new!").mkdir()
    Path(written("dem.tif", np.where(np.eye(9), -9999, 1).astype("f4"))).rename("new!/dem.tif")
    text = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>-9999</NoDataValue></PAMRasterBand></PAMDataset>'
    Path("new!/dem.tif.aux.xml").write_text(text)
    assert binned("new!/dem.tif", agg="min").band1_min.min() == 1


@pytest.mark.parametrize(
    "options",
    [
        {"crs": "EPSG:6933", "resolution": 5e5},
        {"crs": "EPSG:3857", "resolution": 3e6},
        {"crs": "ESRI:54035", "resolution": 5e5},
        {"crs": "EPSG:4269", "resolution": 7},
        {"crs": "+proj=eqc +lon_0=77.5", "resolution": 7e5},
        {"resolution": 7},
    ],
)
def test_a_raster_keeps_its_crs_and_its_total_at_the_maps_sides(options):
    cells = {"cell": GRID.cell([179.9, -179.9, 0, -102.4, -102.6], [3, 3, 0, 9, 19], 6), "n": [1.0] * 5}
    to_raster(cells, "out.tif", agg={"n": "sum"}, grid=GRID, **options)
    with rasterio.open("out.tif") as file:
        assert np.nansum(file.read(1)) == pytest.approx(5, rel=1e-9) and file.crs


def test_like_takes_rows_on_the_poles_and_degrees_are_no_metres():
    era5 = field(np.arange(0.0, 360, 10), np.arange(90.0, -91, -10)) * 0 + 1
    to_raster(cells := binned(era5, 2), "out.tif", agg={"v_mean": "mean"}, like=era5)
    with rasterio.open("out.tif") as file:
        assert file.bounds == (-5, -95, 355, 95) and np.allclose(file.read(1), 1)
    with pytest.raises(HealpolyError, match="would be in degrees"):
        to_raster(cells, "no.tif", agg={"v_mean": "mean"}, resolution=1000)


@pytest.mark.parametrize(
    "ending", ["tif", "shp", "gpkg", "geojson", "fgb", "csv", "parquet", "nc", "zarr", "pmtiles"]
)
def test_no_writer_touches_a_bystander(ending):
    others = (
        "xml aux.xml aux tfw ovr txt json csvt qml qmd gfs xsd dat tmp png tif shp.xml gpkg csv nc parquet"
    )
    bystanders = [Path(f"out.{each}") for each in others.split() if each != ending]
    for each in bystanders:
        each.write_text("mine")
    cells = healpoly.bin_points({"lon": [10.0], "lat": [50.0]}, 7)
    for overwrite in (False, True):
        if ending == "tif":
            to_raster(cells, "out.tif", agg={"count": "sum"}, crs="ESRI:54035", overwrite=overwrite)
        else:
            healpoly.write_cells(cells, f"out.{ending}", overwrite=overwrite)
        assert {each.read_text() for each in bystanders} == {"mine"}
    if ending == "tif":  # the old sidecar would give the new file the old CRS
        to_raster(cells, "out.tif", agg={"count": "sum"}, overwrite=True)
        assert not Path("out.tif.aux.xml").exists()


@pytest.mark.parametrize("options", [{"resolution": 7}, {"crs": "EPSG:3857", "resolution": 9e5}])
def test_few_cells_give_what_the_whole_boundary_gives(countries, options, monkeypatch):
    lon, lat = uniform_points(3000)
    cells = healpoly.bin_points(
        {"lon": np.r_[lon, 180, 0], "lat": np.r_[lat * 0.9, 66, 45]}, 4, geometry=False
    )
    results = []
    for limit in (-1e9, 1e9):
        monkeypatch.setattr("healpoly._core.overlaps.features._SHORT_BOUNDARY", limit)
        monkeypatch.setattr("healpoly._io.rasters.geotiff._SPARSE", limit)
        zones = healpoly.to_zones(cells, countries, agg={"count": "sum", "density_km2": "mean"})
        to_raster(cells, "out.tif", agg={"count": "sum", "density_km2": "mean"}, overwrite=True, **options)
        with rasterio.open("out.tif") as file:
            results.append((zones, file.read()))
    (few_zones, few_pixels), (zones, pixels) = results
    assert_close_by_key(few_zones["count"], zones["count"], 1e-6)
    assert few_zones.density_km2.to_numpy() == pytest.approx(zones.density_km2.to_numpy(), rel=1e-6)
    np.testing.assert_allclose(few_pixels, pixels, rtol=1e-4, atol=1e-9)


def test_a_few_tiny_cells_reach_countries_and_a_world_raster(countries):
    lon, lat = uniform_points(2000)
    cells = healpoly.bin_points({"lon": lon, "lat": lat}, 20, geometry=False)
    expected = [shapely.contains_xy(each, lon, lat).sum() for each in countries.make_valid()]
    assert healpoly.to_zones(cells, countries, agg={"count": "sum"})["count"].tolist() == pytest.approx(
        expected
    )
    to_raster(cells, "out.tif", agg={"count": "sum"}, resolution=10)
    with rasterio.open("out.tif") as file:
        counts = np.histogram2d(-lat, lon, (18, 36), [(-90, 90), (-180, 180)])[0]
        np.testing.assert_allclose(file.read(1), counts, atol=1e-6)


@pytest.mark.parametrize(("crs", "east"), [(6933, 17367530.45), (3857, 20037508.35), (3832, 2.3e7)])
def test_a_box_that_passes_the_sides_of_its_map_covers_the_whole_belt(crs, east):
    box = geopandas.GeoSeries([shapely.box(-east, -3e6, east, 3e6)], crs=crs)
    north = box.to_crs(4326).total_bounds[3]
    for mode in ("center", "within"):
        assert GRID.cover(box, 4, mode) == GRID.cover(shapely.box(-180, -north, 180, north), 4, mode)


@pytest.mark.parametrize("lon", [[5, 15, 345, 355], [5, 15, 25, 355], [5, 15, 175, 185, 195]])
def test_a_gap_among_few_columns_is_no_data(lon):
    data = xr.DataArray(np.ones((18, len(lon))), {"lat": np.arange(-85.0, 90, 10), "lon": lon}, name="v")
    area = bin_raster(data, 2, agg="mean")["area_km2"].sum()
    assert area == pytest.approx(12 * Grid().area(0) / 1e6 * len(lon) / 36)

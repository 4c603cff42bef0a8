"""Rasters as they come, into cells and back: against GEOS, exactextract and closed forms."""

import sys
import warnings

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely
import xarray as xr
from helpers import DATA, assert_close_by_key, each_grid, geos_overlaps
from rasterio import Affine

from healpoly import Grid, HealpolyError, HealpolyWarning, bin_points, bin_raster, rollup, to_raster

GRID = Grid()
ALL = ["sum", "mean", "std", "min", "max"]
WORLD = Affine(2, 0, -180, 0, -2, 90)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).uniform(1, 9, shape)


def tiff(values, transform=WORLD, crs="EPSG:4326", name="in.tif", after=None, driver="GTiff", **options):
    values = values.reshape(-1, *values.shape[-2:])
    shape = dict(zip(("count", "height", "width"), values.shape))
    with rasterio.open(
        name, "w", driver, dtype=values.dtype, transform=transform, crs=crs, **shape, **options
    ) as file:
        file.write(values)
        if after:
            after(file)
    return name


def binned(raster, level=3, grid=GRID, agg=("sum", "mean"), **options):
    return bin_raster(raster, level, grid, agg=agg, geometry=False, **options)


def assert_same(found, expected, tolerance=1e-9):
    pd.testing.assert_frame_equal(found, expected, rtol=tolerance, atol=tolerance)


def field(values, lon, lat, **attributes):
    return xr.DataArray(values, {"lat": lat, "lon": lon}, ("lat", "lon"), "band1", attributes)


def check_against_geos(values, transform, crs, level, judge=6933, tolerance=1e-5, grid=GRID):
    row, column = (each.reshape(-1) for each in np.indices(values.shape))
    corners = [
        np.stack(transform * (column + right, row + down), axis=-1)
        for right, down in ((0, 0), (1, 0), (1, 1), (0, 1))
    ]
    pixels = geopandas.GeoSeries(shapely.polygons(np.stack(corners, axis=1)), crs=crs)
    pieces = geos_overlaps(pixels.segmentize(pixels.length.max() / 1200), grid, level, judge)
    pieces = pieces.assign(v=values.reshape(-1)[pieces.source])
    found = binned(tiff(values, transform, crs), level, grid, ALL).set_index("cell")
    cell_km2, by_cell = grid.area(level) / 1e6, pieces.groupby("cell")
    assert_close_by_key(found.area_km2, by_cell.km2.sum(), tolerance * cell_km2)
    assert_close_by_key(
        found.band1_mean * found.area_km2,
        (pieces.v * pieces.km2).groupby(pieces.cell).sum(),
        9 * tolerance * cell_km2,
    )
    totals = (
        (pieces.v * pieces.km2 / pieces.groupby("source").km2.transform("sum")).groupby(pieces.cell).sum()
    )
    assert_close_by_key(found.band1_sum, totals, 1e-4 * totals.max())
    assert found.band1_sum.sum() == pytest.approx(values.sum(), rel=1e-12)
    clear = pieces[pieces.km2 > 1e-4 * min(cell_km2, pieces.km2.max())].groupby("cell").v
    assert (found.band1_min[clear.min().index] <= clear.min()).all() and (
        found.band1_min >= by_cell.v.min()[found.index]
    ).all()


@pytest.mark.parametrize(
    ("transform", "crs", "level", "judge"),
    [
        (Affine(1.3, 0, -7, 0, -1.1, 47), 4326, 4, 6933),
        (Affine(1.3, 0, 83, 0, 1.1, -47), 4326, 6, 6933),  # south up
        (Affine(1, 0.4, -5, 0.3, -1, 60), 4326, 5, 6933),  # rotated
        (Affine(0.5, 0, -4, 0, -0.5, 50), 4807, 6, 6933),
        (
            Affine(30, 0, 287_300, 0, -30, 5_650_000),
            32631,
            16,
            "+proj=laea +lat_0=51 +lon_0=0 +ellps=WGS84",
        ),  # over a face's side
        (Affine(9e3, 4e3, 4e5, 4e3, -9e3, 4.68e6), 32631, 9, 3035),  # over a pyramid's foot
        (Affine(9e4, 0, -4.1e5, 0, -9e4, 3.7e5), 3413, 5, "+proj=laea +lat_0=90 +ellps=WGS84"),
        (
            Affine(1e5, 0, -5e5, 0, -1e5, 4e5),
            3031,
            3,
            "+proj=laea +lat_0=-90 +ellps=WGS84",
        ),  # a corner on the pole
        (Affine(1e5, 0, 1.95e7, 0, -1e5, 1e6), 3857, 5, "+proj=cea +lon_0=180 +ellps=WGS84"),  # on past 180
    ],
)
def test_pixels_against_geos(transform, crs, level, judge):
    check_against_geos(noise(8, 10), transform, f"EPSG:{crs}", level, judge)


@pytest.mark.parametrize(
    ("crs", "transform", "level"),
    [
        ("EPSG:6933", Affine(150, 0, -3e4, 0, -150, 4.9e6), 9),
        ("EPSG:4326", Affine(0.004, 0, -1, 0, -0.004, 42.5), 8),
    ],
)
def test_many_small_pixels_against_exactextract(crs, transform, level, backend):
    from exactextract import exact_extract

    values = noise(300, 400) + np.arange(400) / 40
    values[100:150, 50:300] = np.nan
    classes = np.nan_to_num(values // 4).astype(np.int16)
    found = binned(tiff(values, transform, crs), level, agg=ALL)
    found = found.join(
        binned(tiff(classes, transform, crs, "classes.tif", nodata=0), level, agg=["mode", "shares"]).iloc[
            :, 2:
        ]
    )
    cells = geopandas.GeoDataFrame(geometry=GRID.polygon(found.cell, 1e-8), crs=4326).to_crs(crs)
    expected = exact_extract("in.tif", cells, ["sum", "mean", "stdev", "min", "max"], output="pandas")
    large = found.area_km2 > 0.01 * found.area_km2.max()
    for ours, theirs in zip(
        ALL, expected.columns
    ):  # in degrees, exactextract takes all pixels as equally large
        assert found[f"band1_{ours}"][large].tolist() == pytest.approx(
            expected[theirs][large].tolist(), rel=1e-5 if "6933" in crs else 2e-3
        )
    expected = exact_extract("classes.tif", cells, ["mode", "unique", "frac"], output="pandas")
    assert (found.band1_mode == expected["mode"])[large].all()
    shares = [dict(zip(codes, parts)).get(2, 0) for codes, parts in zip(expected["unique"], expected["frac"])]
    assert found.band1_share_2[large].tolist() == pytest.approx(np.array(shares)[large].tolist(), abs=1e-3)


@each_grid
@pytest.mark.parametrize(("shape", "level"), [((7, 11), 3), ((500, 900), 1)])
def test_a_global_raster_fills_every_cell_to_rounding(grid, shape, level):
    values = np.where(np.arange(shape[1]) < shape[1] // 2, 0, noise(*shape))
    found = binned(tiff(values, Affine(360 / shape[1], 0, -180, 0, -180 / shape[0], 90)), level, grid, ALL)
    assert np.array_equal(found.cell, grid.all_cells(level))
    assert found.area_km2.to_numpy() == pytest.approx(grid.area(level) / 1e6, rel=1e-12)
    assert found.band1_sum.sum() == pytest.approx(values.sum(), rel=1e-12)
    empty = found[found.band1_max == 0]
    assert len(empty) and not empty[["band1_sum", "band1_mean", "band1_std"]].to_numpy().any()


def test_any_span_of_longitudes_gives_the_same():
    values = noise(90, 180)
    expected = binned(tiff(values))
    for west in (0, 20, 100):
        turned = np.roll(values, -(west + 180) // 2, axis=1)
        assert_same(binned(tiff(turned, Affine(2, 0, west, 0, -2, 90))), expected)
    lon, lat = np.arange(-179, 180, 2.0), np.arange(89, -90, -2.0)
    whole = field(values, lon, lat)
    for variant in (
        whole,
        whole[::-1, ::-1],
        whole.T,
        whole.roll(lon=40, roll_coords=True),
        field(values, lon.astype("f4") % 360, lat),
    ):
        assert_same(binned(variant), expected)
    with pytest.warns(HealpolyWarning, match="left out as repeats"):
        assert_same(binned(field(np.c_[values, values[:, 0]], np.r_[lon, 181], lat)), expected)


def test_rows_on_the_poles_and_uneven_rows():
    lon = np.arange(0, 360, 2.5)
    gaussian = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(32)[0]))
    for lat in (np.linspace(90, -90, 73), gaussian):
        values = noise(len(lat), len(lon))
        found = binned(field(values, lon, lat))
        assert found.area_km2.to_numpy() == pytest.approx(GRID.area(3) / 1e6, rel=1e-12)
        assert found.band1_sum.sum() == pytest.approx(values.sum(), rel=1e-12)
    bounded = field(np.array([[1.0] * 144, [3.0] * 144]), lon, [-50, 10]).to_dataset()
    bounded["lat_bnds"] = ("lat", "nv"), [[-90, 0], [0, 90]]
    bounded.lat.attrs["bounds"] = "lat_bnds"
    assert binned(bounded, 0).band1_mean.tolist() == pytest.approx([3] * 4 + [2] * 4 + [1] * 4)
    uneven = binned(field(np.array([[1.0, 2, 4]] * 2), [10, 11, 14], [-1, 1]), 0)
    assert uneven.band1_mean.tolist() == pytest.approx([(1 + 2 * 2 + 3 * 4) / 6])


def test_pixel_is_point_is_not_shifted_twice():
    values, transform = noise(20, 20), Affine(1, 0, 0, 0, -1, 50)
    expected = binned(tiff(values, transform), 5)
    assert_same(
        binned(tiff(values, transform, after=lambda file: file.update_tags(AREA_OR_POINT="Point")), 5),
        expected,
    )


@pytest.mark.parametrize("crs", ["ESRI:54009", "ESRI:54008"])
def test_world_maps_with_corners_off_the_globe(crs):
    name = tiff(np.ones((21, 41)), Affine(1e6, 0, -2.05e7, 0, -1e6, 1.05e7), crs)
    with pytest.warns(HealpolyWarning, match="lie wholly off the globe") as said:
        found = binned(name, 1)
    assert len(found) == 48 and found.area_km2.to_numpy() == pytest.approx(GRID.area(1) / 1e6, rel=1e-5)
    assert found.band1_sum.sum() == pytest.approx(21 * 41 - int(str(said[0].message).split()[0]), rel=1e-12)


def test_every_mark_of_no_data():
    values, gap = noise(90, 180).round(), noise(90, 180, seed=1) < 3
    gap[:, :60] = True
    expected = binned(tiff(np.where(gap, np.nan, values)), agg=ALL)
    assert len(expected) < GRID.num_cells(3) and expected.band1_sum.sum() == pytest.approx(values[~gap].sum())
    packed = np.where(gap, 255, (10 - values) * 4).astype(np.uint8)

    def scaled(file):
        file.scales, file.offsets = [-0.25], [10]

    both = np.where(gap, np.where(values > 4, np.nan, -9999), values)
    lon, lat = np.arange(-179, 180, 2.0), np.arange(89, -90, -2.0)
    flags = {
        "scale_factor": -0.25,
        "add_offset": 10,
        "valid_range": np.uint8([0, 100]),
        "flag_values": np.uint8([255]),
    }
    field(packed, lon, lat, **flags).to_netcdf("flags.nc")
    with xr.open_dataset("flags.nc") as decoded:
        for raster in (
            tiff(both, name="a.tif", nodata=-9999),
            tiff(np.where(gap, np.finfo("f4").min, values).astype("f4"), name="b.tif", nodata=-3.4028e38),
            tiff(values, name="c.tif", after=lambda file: file.write_mask(~gap)),
            tiff(np.uint8([values, 255 * ~gap]), name="d.tif", alpha="YES"),
            tiff(packed, name="e.tif", nodata=255, after=scaled),
            field(np.where(gap, -1, values), lon, lat, missing_value=-1),
            "flags.nc",
            decoded,
        ):
            assert_same(binned(raster, agg=ALL), expected)


def test_bands_have_their_own_names_and_masks():
    def described(file):
        file.set_band_description(2, "rain")

    values = noise(2, 90, 180)
    values[0, :45], values[1, :, :90] = np.nan, np.nan
    found = binned(tiff(values, after=described), agg={"band1": "sum", "rain": ["mean", "max"]})
    assert list(found) == [
        "cell",
        "area_km2",
        "band1_area_km2",
        "band1_sum",
        "rain_area_km2",
        "rain_mean",
        "rain_max",
    ]
    assert found.filter(like="area").sum().tolist() == pytest.approx(np.array([9, 6, 6]) * GRID.area(0) / 1e6)
    assert found.band1_sum.isna().equals(found.band1_area_km2 == 0)
    with pytest.raises(HealpolyError, match="the bands are 'band1', 'rain'"):
        binned("in.tif", agg={"band2": "sum"})


def test_classes_are_never_averaged():
    codes = np.where(np.arange(180) < 60, 10, 50).astype(np.uint8) * np.ones((90, 1), np.uint8)
    name = tiff(codes, after=lambda file: file.update_tags(DataType="Thematic"))
    found = binned(name, agg=["mode", "shares"])
    assert set(found.band1_mode) == {10, 50} and list(found)[-2:] == ["band1_share_10", "band1_share_50"]
    assert found.band1_share_10.mean() == pytest.approx(1 / 3)
    flagged = field(codes, np.arange(180), np.arange(90), flag_values=[10, 50])
    for raster, agg, message in (
        (name, "mean", "holds classes"),
        (flagged, "mean", "holds classes"),
        (name, None, "sum for counts"),
    ):
        with pytest.raises(HealpolyError, match=message):
            binned(raster, agg=agg)


@pytest.mark.parametrize("ending", ["nc", "zarr"])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_time_steps_and_other_dimensions_are_categories(ending, calendar):
    values, lon, lat = noise(2, 3, 18, 36), np.arange(5, 360, 10), np.arange(-85, 90, 10)
    time = ("time", [0, 59], {"units": "days since 2001-01-01", "calendar": calendar})
    data = xr.Dataset(
        {"t": (("time", "depth", "lat", "lon"), values)},
        {"time": time, "depth": [0, 10, 20], "lat": lat, "lon": lon},
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data.to_netcdf("in.nc") if ending == "nc" else data.to_zarr("in.zarr")
    found = binned(f"in.{ending}", 1)
    assert list(found)[:4] == ["cell", "time", "depth", "area_km2"] and len(found) == 48 * 6
    last = pd.Timestamp("2001-03-01") if calendar == "standard" else "2001-02-30T00:00:00"
    chosen = found[(found.time == last) & (found.depth == 10)]
    assert chosen.t_mean.tolist() == pytest.approx(
        binned(field(values[1, 1], lon, lat), 1).band1_mean.tolist()
    )
    assert_same(rollup(found, 0), binned(f"in.{ending}", 0))


def test_tiles_mosaics_and_open_datasets(tmp_path):
    values = noise(90, 180)
    expected = binned(tiff(values, name="ab.tif"), agg=ALL)
    (tmp_path / "tiles").mkdir()
    tiles = [
        tiff(values[:, 90 * n : 90 * n + 90], WORLD * Affine.translation(90 * n, 0), name=f"tiles/{n}.tif")
        for n in (0, 1)
    ]
    rasterio.shutil.copy("ab.tif", "cloud.tif", "COG")
    rasterio.shutil.copy("ab.tif", "mosaic.vrt", "VRT")
    (tmp_path / "odd!name.tif").write_bytes((tmp_path / "ab.tif").read_bytes())
    with rasterio.open("ab.tif") as dataset:
        for raster in (tiles, "tiles", "tiles/*.tif", "cloud.tif", "mosaic.vrt", "odd!name.tif", dataset):
            assert_same(binned(raster, agg=ALL), expected)
    with pytest.warns(HealpolyWarning, match="overlap"):
        binned(["ab.tif", tiles[0]])


def test_a_crs_that_is_missing_or_in_doubt_names_the_cure():
    values, transform = noise(9, 9), Affine(1e5, 0, 1e5, 0, -1e5, 2e6)
    expected = binned(tiff(values, transform, "EPSG:3413"))
    mapping = {**pyproj.CRS(3413).to_cf(), "straight_vertical_longitude_from_pole": 135.0}
    coordinates = {
        "y": ("y", 1950.0 - 100 * np.arange(9), {"units": "km"}),
        "x": ("x", 150.0 + 100 * np.arange(9), {"units": "km"}),
    }
    data = xr.Dataset(
        {"band1": (("y", "x"), values, {"grid_mapping": "p"}), "p": ((), 0, mapping)}, coordinates
    )
    for raster, message in (
        (tiff(values, transform, None), "has no CRS"),
        (data, "contradict each other.*EPSG:3413"),
    ):
        with pytest.raises(HealpolyError, match=f"{message}"):
            binned(raster)
        assert_same(binned(raster, crs="EPSG:3413"), expected)
    with pytest.raises(HealpolyError, match="leave the CRS out"):
        binned(data, crs=3031)
    with pytest.raises(HealpolyError, match="off the globe in degrees"):
        binned("in.tif", crs=4326)


def test_a_missing_extra_is_named(monkeypatch):
    name = tiff(noise(9, 9))
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(HealpolyError, match='extra "raster"'):
        binned(name)


def test_rollup_equals_binning_at_the_coarser_level_and_a_size_follows_the_pixels():
    fine, coarse = (binned(DATA / "relief.nc", level, agg=ALL) for level in (5, 2))
    assert_same(rollup(fine, 2), coarse)
    assert 1 < 540 * 270 / len(bin_raster(DATA / "relief.nc", agg="mean", geometry=False)) < 10


@pytest.mark.parametrize(
    "options", [{}, {"resolution": 0.05}, {"crs": 3832}, {"crs": 32760, "resolution": 700}]
)
def test_a_raster_of_cells_keeps_totals_and_values(cities, options):
    cells = bin_points(cities[cities.country.isin(["FJ", "WS"])], 7, agg={"population": "max"})
    to_raster(cells, "out.tif", agg={"count": "sum", "population_max": ["mean", "max"]}, **options)
    with rasterio.open("out.tif") as file:
        total, mean, most = file.read()
        assert file.descriptions == ("count", "population_max_mean", "population_max_max")
        x, y = pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform(*GRID.center(cells.cell))
        rows, columns = rasterio.transform.rowcol(file.transform, x if "crs" in options else x % 360, y)
    assert total.sum() == pytest.approx(cells["count"].sum(), rel=1e-9) and total.min() == 0
    assert np.array_equal(np.isnan(mean), total == 0)
    assert (most[rows, columns] >= cells.population_max).all() and np.nanmax(
        most
    ) == cells.population_max.max()


def test_a_raster_like_another_takes_its_pixels_and_is_not_replaced_unasked():
    codes = np.repeat([[3, 7]], 90, axis=1).repeat(90, axis=0).astype(np.uint8)
    cells = bin_raster(tiff(codes), 5, agg=["mode", "sum"])
    to_raster(cells, "out.tif", agg={"band1_mode": ["mode", "shares"], "band1_sum": "sum"}, like="in.tif")
    with rasterio.open("out.tif") as file:
        assert (file.transform, file.shape, file.count) == (WORLD, codes.shape, 4)
        assert np.array_equal(file.read(1), codes) and file.read(4).sum() == pytest.approx(
            codes.sum(), rel=1e-12
        )
    with pytest.raises(HealpolyError, match="overwrite"):
        to_raster(cells, "out.tif", agg={"band1_sum": "sum"})


def test_pixel_corners_on_the_sides_of_faces(tmp_path):
    """In this CRS of sea ice, the meridians between faces run along the pixels' diagonals."""
    import rasterio

    path, size = tmp_path / "ice.tif", 25_000
    layout = {"width": 40, "height": 40, "count": 1, "dtype": "uint8", "crs": "EPSG:3411"}
    with rasterio.open(
        path, "w", transform=rasterio.Affine(size, 0, -20 * size, 0, -size, 20 * size), **layout
    ) as file:
        file.write(np.ones((1, 40, 40), np.uint8))
    cells = bin_raster(path, 7, agg="sum", geometry=False)
    inner = cells[Grid().center(cells.cell)[1] > 86.5]
    assert inner.area_km2.to_numpy() == pytest.approx(Grid().area(7) / 1e6, rel=1e-5)


@each_grid
@pytest.mark.parametrize(("west", "step", "window"), [(-180, 1, 1e6), (20.5, 1, 15), (360, -1, 27)])
def test_faces_that_share_weights_give_what_each_gives_alone(grid, west, step, window, monkeypatch):
    monkeypatch.setattr("healpoly._core.overlaps.rasters.Walk._shape", lambda *_: (11, int(window)))
    width = 360 / grid.n / 12 * step
    path = tiff(noise(30, 12 * grid.n - 5), Affine(width, 0, west, 0, -6, 90))
    shared = binned(path, 1, grid, ALL)
    monkeypatch.setattr("healpoly._core.overlaps.rasters.columns_per_face", lambda *_: None)
    assert_same(shared, binned(path, 1, grid, ALL), 1e-10)


def test_units_and_the_names_and_colours_of_classes_are_recorded(tmp_path):
    def described(file):
        file.units = ["m"]
        file.write_colormap(1, {1: (0, 0, 255), 2: (0, 128, 0), 3: (9, 9, 9)})

    def record(raster, agg):
        return binned(raster, agg=agg).attrs["healpoly"]

    codes = (noise(90, 180) > 5).astype(np.uint8) + 1
    name = tiff(codes, after=described, photometric="palette")
    with pytest.warns(HealpolyWarning, match="table of colours"):
        assert record(name, "mean")["columns"]["band1_mean"]["unit"] == "m"
    categories = "".join(f"<Category>{each}</Category>" for each in ("", "water", "open forest"))
    table = "".join(
        f'<FieldDefn index="{n}"><Name>f{n}</Name><Type>{kind}</Type><Usage>{use}</Usage></FieldDefn>'
        for n, (kind, use) in enumerate([(0, 5), (2, 2)])
    )
    table += '<Row index="0"><F>2</F><F>open forest</F></Row><Row index="1"><F>1</F><F>water</F></Row>'
    expected = {
        "1": {"name": "water", "colour": "#0000ff"},
        "2": {"name": "open forest", "colour": "#008000"},
    }
    for tag, text in (("GDALRasterAttributeTable", table), ("CategoryNames", categories)):
        (tmp_path / "in.tif.aux.xml").write_text(
            f'<PAMDataset><PAMRasterBand band="1"><{tag}>{text}</{tag}></PAMRasterBand></PAMDataset>'
        )
        assert record(name, "mode")["classes"] == {"band1": expected}
    with pytest.raises(HealpolyError, match="holds classes"):
        binned(name, agg="mean")
    flags = {"flag_values": [1, 2], "flag_meanings": "water open_forest", "flag_colors": "#0000ff #008000"}
    flagged = field(codes, np.arange(180), np.arange(90), **flags)
    assert rollup(binned(flagged, agg="shares"), 1).attrs["healpoly"]["classes"] == {"band1": expected}


@pytest.mark.parametrize(
    ("transform", "cause"),
    [(Affine(0, 0, 5, 0, -1, 50), "not placed"), (Affine(1, 1, 5, 1, 1, 50), "no size")],
)
def test_pixels_without_a_size_are_refused(transform, cause):
    with pytest.raises(HealpolyError, match=cause):
        binned(tiff(noise(3, 4), transform))

"""Cells to and from xarray, NetCDF and Zarr, against healpy, netCDF4 and xdggs."""

import datetime
import sys

import geopandas
import healpy
import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
import xarray as xr
from helpers import DATA

import healpoly
from healpoly import Grid, HealpolyError, TriangleGrid

with_xdggs = pytest.mark.skipif(sys.version_info < (3, 12), reason="xdggs needs Python 3.12")
each_ending = pytest.mark.parametrize("ending", ["nc", "zarr"])


@pytest.fixture(scope="module")
def towns(tmp_path_factory, cities):
    path = tmp_path_factory.mktemp("points") / "towns.parquet"
    cities[::50].to_parquet(path)
    return path


def binned(grid=None):
    random = np.random.default_rng(0)
    points = pd.DataFrame(
        {
            "lon": random.uniform(-180, 180, 300),
            "lat": random.uniform(-90, 90, 300),
            "kind": random.choice(["a", "ö/b", None], 300),
            "when": pd.Timestamp("2020-01-01") + pd.to_timedelta(random.integers(0, 700, 300), "D"),
            "size": random.normal(size=300),
        }
    )
    return healpoly.bin_points(points, 2, grid, {"size": ["mean", "std"]}, "kind", every="year", time="when")


def model(nside=4, order="nest", dimension="cell", steps=2):
    """Each cell's value is its latitude by healpy, plus 100 a step."""
    lat = healpy.pix2ang(nside, np.arange(12 * nside**2), nest=order == "nest", lonlat=True)[1]
    mapping = {"grid_mapping_name": "healpix", "healpix_nside": nside, "healpix_order": order}
    return xr.Dataset(
        {"tas": (("time", dimension), lat + 100 * np.arange(steps)[:, None])},
        {"time": pd.date_range("2020-01-01", periods=steps), "crs": ("crs", [np.nan], mapping)},
    )


def save(dataset, path):
    dataset.to_netcdf(path) if path.suffix == ".nc" else dataset.to_zarr(path, consolidated=False)


def assert_at_their_latitudes(cells, count):
    grid = Grid.parse(cells.attrs["healpoly"]["grid"])
    assert len(cells) == count and grid.ellipsoid == "sphere"
    np.testing.assert_allclose(cells["tas"], grid.center(cells["cell"])[1], atol=1e-9)


@pytest.mark.parametrize(
    "grid",
    [Grid(), Grid(ellipsoid="sphere"), Grid(ellipsoid=(7e6, 0.0123)), Grid(5, 1, 3), TriangleGrid()],
    ids=str,
)
@pytest.mark.parametrize("dense", [False, True])
def test_a_table_comes_back_equal(grid, dense):
    cells = binned(grid)
    dataset = healpoly.to_xarray(cells, dense)
    assert dataset.sizes["cell"] == (grid.num_cells(2) if dense else cells["cell"].nunique())
    assert dataset.sizes["kind"] == 3 and dataset["count"].ndim == 3 and dataset["count"].sum() == 300
    back = healpoly.from_xarray(dataset)
    pd.testing.assert_frame_equal(back, cells)
    assert back.attrs == cells.attrs
    assert healpoly.from_xarray(dataset["count"]).attrs["healpoly"]["grid"] == str(grid)
    claims = "healpix" in str([each.attrs for each in dataset.variables.values()] + [dataset.attrs])
    assert claims == str(grid).startswith("n4p2k1")


@each_ending
def test_files_keep_types_names_and_rows_without_values(cli, tmp_path, ending):
    table = pa.table(
        {
            "cell": Grid().from_nested([0, 5, 12 * 4**29 - 1], 29),
            "whole": [1, None, 2**53],
            "a/b": ["x", None, "é"],
            "lon": [True, None, False],
            "day": [datetime.date(1500, 1, 2), None, datetime.date(2020, 1, 1)],
            "at": pa.array([1, None, 10**15], pa.timestamp("us", "Europe/Brussels")),
        }
    )
    pq.write_table(table.replace_schema_metadata({"healpoly": '{"grid": "n4p2k1"}'}), tmp_path / "in.parquet")
    assert "column 'a/b' is 'a_b'" in cli(f"convert in.parquet -o cells.{ending}")
    cli(f"convert cells.{ending} -o out.parquet")
    assert pq.read_table(tmp_path / "out.parquet", columns=table.column_names).equals(table)


@each_ending
def test_commands_write_and_read_it(cli, tmp_path, towns, ending):
    for name in ("cells.parquet", f"cells.{ending}"):
        cli("bin", towns, f"--level 3 --agg population:sum,mean -o {name}")
        cli(f"rollup {name} -o coarse_{name}")
    found, expected = (healpoly.read_cells(f"coarse_cells.{each}") for each in (ending, "parquet"))
    pd.testing.assert_frame_equal(found, expected)
    assert "--overwrite" in cli(f"grid --level 0 -o cells.{ending}", fails=True)
    cli(f"grid --level 0 -o cells.{ending} --overwrite")
    assert healpoly.read_cells(f"cells.{ending}").columns.tolist() == ["cell", "geometry"]
    assert len(list(tmp_path.iterdir())) == 4
    assert "no cells" in cli("index", towns, f"--level 3 -o points.{ending}", fails=True)
    assert "several rows" in cli(
        "cover", DATA / "countries.geojson", f"--level 1 --mode overlap -o twice.{ending}", fails=True
    )


def test_a_folder_that_is_no_zarr_store_is_never_replaced(cli, tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    assert "is a folder" in cli("grid --level 0 -o mine.zarr --overwrite", fails=True)


def test_the_stored_form_is_cf(cli):
    cli("grid --level 1 -o cells.nc")
    with netCDF4.Dataset("cells.nc") as file:
        assert file["cell_ids"].standard_name == "healpix_index"
        assert file["cell_ids"][:].tolist() == list(range(48))
        assert vars(file["crs"]) == {
            "grid_mapping_name": "healpix",
            "indexing_scheme": "nested",
            "refinement_level": 1,
            "semi_major_axis": 6378137,
            "inverse_flattening": pytest.approx(298.257223563, rel=1e-14),
        }


def test_cells_of_several_levels_are_zuniq():
    cells = pd.DataFrame({"cell": np.sort(Grid().from_nested([3, 100], [1, 4])), "value": [1.0, 2.0]})
    dataset = healpoly.to_xarray(cells, grid=Grid())
    assert dataset["crs"].indexing_scheme == "zuniq" and "refinement_level" not in dataset["crs"].attrs
    pd.testing.assert_frame_equal(healpoly.from_xarray(dataset, geometry=False), cells)
    with pytest.raises(HealpolyError, match="several levels"):
        healpoly.to_xarray(cells, True, grid=Grid())


@pytest.mark.parametrize(
    ("nside", "order", "dimension"),
    [(4, "nest", "cell"), (4, "ring", "values"), (6, "ring", "value"), (1, "nest", "x")],
)
def test_model_output_lies_where_healpy_puts_it(nside, order, dimension):
    assert_at_their_latitudes(
        healpoly.from_xarray(model(nside, order, dimension).isel(time=0)), 12 * nside**2
    )


@pytest.mark.parametrize(
    ("attributes", "shift"),
    [
        ({"grid_name": "healpix", "level": 2}, 0),
        ({"grid_name": "healpix", "nside": 4, "nest": True, "ellipsoid": "sphere"}, 0),
        ({"grid_mapping_name": "healpix", "indexing_scheme": "nuniq"}, 64),
    ],
)
def test_a_region_is_placed_by_its_numbers(attributes, shift):
    numbers = np.array([150, 7, 0])
    values = model()["tas"].values[0, numbers]
    array = xr.DataArray(values, {"cell_ids": ("n", numbers + shift, attributes)}, "n", "tas")
    assert_at_their_latitudes(healpoly.from_xarray(array), 3)


@each_ending
def test_model_output_reaches_zones_a_geopackage_and_a_map(cli, tmp_path, ending):
    save(model(8).assign(other=lambda d: -d["tas"]), tmp_path / f"model.{ending}")
    geopandas.GeoDataFrame(geometry=[shapely.box(0, 0, 90, 90)], crs=4326).to_file(tmp_path / "zone.gpkg")
    cli(f"zones model.{ending} zone.gpkg --agg tas:mean -o means.csv")
    mean_latitude = np.degrees(np.pi / 2 - 1)
    np.testing.assert_allclose(
        pd.read_csv("means.csv")["tas"], [mean_latitude, mean_latitude + 100], atol=0.2
    )
    cli(f"convert model.{ending} --layer tas -o model.gpkg")
    layer = geopandas.read_file("model.gpkg")
    assert layer.columns.tolist() == ["cell", "time", "tas", "geometry"] and len(layer) == 2 * 768
    first = layer[layer["time"] == layer["time"].min()]
    assert ((first.bounds["miny"] < first["tas"]) & (first["tas"] < first.bounds["maxy"])).all()
    assert "other" in cli(f"info model.{ending}")
    assert "1,536 rows" in cli(f"convert model.{ending} --layer tas --layer other -o both.csv")
    assert "'tas'" in cli(f"convert model.{ending} --layer pr -o none.csv", fails=True)
    assert "healpoly convert" in cli(f"bin model.{ending} --level 1 --agg mean -o no.csv", fails=True)
    if ending == "zarr":
        cli("plot model.zarr")
        assert (tmp_path / "model.png").read_bytes().startswith(b"\x89PNG")


@each_ending
def test_a_glob_of_steps_is_one_table(tmp_path, ending):
    for step in range(2):
        save(model().isel(time=[step]), tmp_path / f"step{step}.{ending}")
    cells = healpoly.read_cells(tmp_path / f"step*.{ending}")
    assert cells["tas"].tolist() == model()["tas"].values.ravel().tolist()
    assert cells.attrs["healpoly"]["by"] == ["time"] and cells["time"].nunique() == 2


@each_ending
def test_any_name_will_do(cli, ending):
    name = f"~é[1]?#;%41{'' if sys.platform == 'win32' else '::'}.{ending}"
    cli("grid --level 0 -o", name)
    assert len(healpoly.read_cells(name)) == 12


def test_fill_values_packing_and_calendars_as_netcdf4_writes_them(tmp_path):
    with netCDF4.Dataset(tmp_path / "model.nc", "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("time", 1), file.createDimension("cell", 12)
        time = file.createVariable("time", "f8", ["time"])
        time.setncatts({"units": "days since 2000-01-01", "calendar": "360_day"})
        time[:] = [59]
        mapping = {"grid_mapping_name": "healpix", "indexing_scheme": "ring", "refinement_level": 0}
        file.createVariable("crs", "i1").setncatts({**mapping, "earth_radius": 6371229.0})
        packed = file.createVariable("packed", "i2", ["time", "cell"], fill_value=-1)
        packed.setncatts({"scale_factor": 0.5, "valid_range": np.array([0, 10], "i2")})
        packed[0, :3] = [1.5, 5, 5.5]
        file.createVariable("unfilled", "f4", ["time", "cell"])[0, 0] = 7
    cells = healpoly.read_cells(tmp_path / "model.nc")
    assert cells["packed"].tolist() == [1.5, 5] and cells["unfilled"].isna().tolist() == [False, True]
    assert set(cells["time"]) == {"2000-02-30T00:00:00"}
    assert cells.attrs["healpoly"]["grid"] == "n4p2k1-a6371229.0f0.0"


def changed(**attributes):
    dataset = model()
    dataset["crs"].attrs = {k: v for k, v in {**dataset["crs"].attrs, **attributes}.items() if v is not None}
    return dataset


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (model().isel(cell=slice(5)), "does not number its cells"),
        (model().drop_vars("crs"), "nothing says that it is on HEALPix"),
        (model().assign_coords(cell=np.arange(1, 193)), "192"),
        (changed(healpix_order=None), "order of cells is not stated"),
        (changed(healpix_nside=3), "power of 2"),
        (changed(healpix_nside=None), "level is not stated"),
        (changed(reference_ellipsoid_name="Everest"), "'Everest' is unknown"),
        ("model.nc", "use read_cells"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_be_placed_is_refused(data, words):
    with pytest.raises(HealpolyError, match=words):
        healpoly.from_xarray(data)


def test_a_cut_file_and_too_many_rows_get_a_line(cli, tmp_path, monkeypatch):
    save(model(), tmp_path / "model.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "model.nc").read_bytes()[:2000])
    assert "cut.nc: xarray cannot read it" in cli("info cut.nc", fails=True)
    model(16).drop_vars("time").to_netcdf(tmp_path / "cut.nc", format="NETCDF3_CLASSIC")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "cut.nc").read_bytes()[:20_000])
    assert "cut short" in cli("info cut.nc", fails=True)
    monkeypatch.setenv("HEALPOLY_MAX_CELLS", "200")
    assert "384 rows" in cli("info model.nc", fails=True)


@with_xdggs
@each_ending
@pytest.mark.parametrize("ellipsoid", ["WGS84", "sphere"])
def test_xdggs_finds_the_same_centres(cli, towns, ending, ellipsoid):
    import xdggs

    cli("bin", towns, f"--level 4 --grid n4p2k1-{ellipsoid} -o cells.{ending}")
    cells = healpoly.read_cells(f"cells.{ending}")
    with xr.open_dataset(f"cells.{ending}") as stored:
        decoded = xdggs.decode(stored.load())
    centres, (lon, lat) = decoded.dggs.cell_centers(), Grid(ellipsoid=ellipsoid).center(cells["cell"])
    np.testing.assert_allclose(centres["latitude"], lat, atol=1e-9)
    np.testing.assert_allclose((centres["longitude"] - lon + 180) % 360, 180, atol=1e-9)
    pd.testing.assert_frame_equal(healpoly.from_xarray(decoded), cells)


@with_xdggs
@pytest.mark.parametrize("convention", ["xdggs", "cf", "zarr"])
@pytest.mark.parametrize("scheme", ["nested", "ring"])
@pytest.mark.parametrize("figure", [{}, {"ellipsoid": "WGS84"}], ids=str)
def test_what_xdggs_encodes_is_read(convention, scheme, figure):
    import xdggs

    stated = {"grid_name": "healpix", "level": 3, "indexing_scheme": scheme, **figure}
    dataset = xr.Dataset(coords={"cell_ids": ("cells", np.arange(0, 768, 7, dtype="uint64"), stated)})
    decoded = xdggs.decode(dataset, convention="xdggs")
    centres = decoded.dggs.cell_centers()
    decoded = decoded.assign(x=centres["longitude"].variable, y=centres["latitude"].variable)
    decoded["x"].attrs, decoded["y"].attrs = {}, {}
    cells = healpoly.from_xarray(decoded.dggs.encode(convention))
    lon, lat = Grid.parse(cells.attrs["healpoly"]["grid"]).center(cells["cell"])
    np.testing.assert_allclose(lat, cells["y"], atol=1e-9)
    np.testing.assert_allclose((cells["x"] - lon + 180) % 360, 180, atol=1e-9)

"""Rasters and polygons into cells, by their true overlaps. The peers get their cell polygons ready made."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import exactextract
import geopandas
import numpy as np
import rasterio
import xarray
from rasterio import Affine
from tobler.area_weighted import area_interpolate

from healpoly import Grid, bin_features, bin_raster, cover_features

from .files import command
from .inputs import ROOT
from .measuring import LARGE, OURS, faster, race, require, row, under, within

_BILLION = (22_400, 44_800)


def rows() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        world = written(folder / "world.tif", (3600, 7200), _global(3600), "EPSG:4326")
        for level in (5, 7) if LARGE else (5,):
            yield from _raster(f"26M pixels in degrees, level {level}", world, level, 20)
        odd = written(folder / "odd.tif", (3601, 7202), _global(3601), "EPSG:4326")
        yield from _raster("the same with columns that differ from face to face, level 5", odd, 5, 20)
        utm = written(folder / "utm.tif", (4000, 4000), Affine(30, 0, 4e5, 0, -30, 5.7e6), "EPSG:32631")
        for level in (12, 14) if LARGE else (12,):
            yield from _raster(f"16M pixels in UTM, level {level}", utm, level, 5)
        yield _time_steps(folder)
        yield _memory(folder)
    countries = geopandas.read_file(ROOT / "data/countries.geojson")
    for level in (7, 9):
        yield from _countries(countries[["geometry"]].assign(value=np.arange(len(countries)) + 1.0), level)


def _global(rows: int) -> Affine:
    return Affine(180 / rows, 0, -180, 0, -180 / rows, 90)


def written(path: Path, shape: tuple[int, int], transform: Affine, crs: str, kind: str = "float32") -> Path:
    strip = np.random.default_rng(0).uniform(1, 99, (256, shape[1])).astype(kind)
    layout = {"height": shape[0], "width": shape[1], "count": 1, "dtype": kind, "tiled": True}
    with rasterio.open(path, "w", transform=transform, crs=crs, **layout) as file:
        for top in range(0, shape[0], len(strip)):
            part = strip[: shape[0] - top]
            file.write(part, 1, window=((top, top + len(part)), (0, shape[1])))
    return path


def _raster(work: str, path: Path, level: int, least: float) -> Iterator[str]:
    ours = partial(bin_raster, path, level, agg="sum", geometry=False)
    with rasterio.open(path) as file:
        cells, pixels = bin_raster(path, level, agg="sum").to_crs(file.crs), file.width * file.height
    found = {}

    def theirs() -> None:
        found["sum"] = exactextract.exact_extract(str(path), cells[["geometry"]], "sum", output="pandas")[
            "sum"
        ]

    times = race({OURS: ours, "NumPy": under(ours, HEALPOLY_BACKEND="numpy")}, 3)
    times |= race({"exactextract": theirs}, 1)
    require(
        np.median(np.abs(found["sum"].to_numpy() / cells.band1_sum.to_numpy() - 1)) < 1e-3, "sums by cell"
    )
    yield faster(f"`bin_raster`, {work}, a pixel", times, ["exactextract"], least, pixels)
    yield faster("The same without numba", {**times, OURS: times["NumPy"]}, ["exactextract"], 1, pixels)


def _time_steps(folder: Path) -> str:
    values = np.random.default_rng(0).uniform(size=(12, 720, 1440)).astype(np.float32)
    axes = {"time": np.arange(12), "lat": np.arange(-89.875, 90, 0.25), "lon": np.arange(0.125, 360, 0.25)}
    year = xarray.DataArray(values, axes, list(axes), "value")
    year.to_netcdf(folder / "year.nc")
    year[:1].to_netcdf(folder / "month.nc")
    jobs = {
        name: partial(bin_raster, folder / file, 6, agg="mean", geometry=False)
        for name, file in ((OURS, "year.nc"), ("one step", "month.nc"))
    }
    return within("`bin_raster`, 12 time steps of 1M pixels, level 6", race(jobs), "one step", 4)


def _memory(folder: Path) -> str:
    written(folder / "billion.tif", _BILLION, _global(_BILLION[0]), "EPSG:4326", "uint8")
    ours = command(folder, "bin billion.tif -o cells.parquet --level 9 --agg mean")
    seconds = race({OURS: ours}, 1)[OURS]
    work = "`healpoly bin`, a billion pixels, level 9, peak memory"
    return row(work, ours.memory, "", f"in {seconds:.0f} s", "< 1 GB", ours.peak < 1e9)


def _countries(countries: geopandas.GeoDataFrame, level: int) -> Iterator[str]:
    ours = partial(bin_features, countries, level, agg={"value": "sum"}, geometry=False)
    cover = partial(cover_features, countries, level, Grid(), "overlap", geometry=False)
    times, work = (
        race({OURS: ours, "`overlap` cover": cover}, 15),
        f"`bin_features`, countries, level {level}",
    )
    yield within(work, times, "`overlap` cover", 3)
    if level > 7 and not LARGE:
        return
    cells = bin_features(countries, level, agg={"value": "sum"}).to_crs(6933)
    sources, found = countries.segmentize(0.5).to_crs(6933).make_valid().to_frame("geometry"), {}

    def theirs() -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found["sum"] = area_interpolate(sources.assign(value=countries.value), cells, ["value"]).value

    times |= race({"tobler": theirs}, 1)
    require(
        np.median(np.abs(found["sum"].to_numpy() / cells.value_sum.to_numpy() - 1)) < 1e-2, "sums by cell"
    )
    yield faster(work, times, ["tobler"], 50)

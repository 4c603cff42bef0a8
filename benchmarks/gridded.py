"""Swaths, satellite disks, model output and sparse cells."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from rasterio import Affine

from healpoly import Grid, HealpolyWarning, bin_features, bin_points, bin_raster, to_raster, to_zones

from .files import Process
from .inputs import ROOT
from .measuring import OURS, duration, faster, race, require, row, within
from .overlaps import written

_SWATH = 1500, 450
_GEOSTATIONARY = "+proj=geos +lon_0=-75 +h=35786023 +ellps=GRS80"


def rows() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore", HealpolyWarning)  # of the disk's corners in space
        folder = Path(name)
        yield from _swath(folder)
        yield _disk(folder)
        yield _polar(folder)
        yield from _sparse(folder)
        yield _model(folder)


def _orbit() -> tuple[np.ndarray, np.ndarray]:
    """The corners and the centres of 5.5 km footprints, from 10° N to the pole."""
    across, along = np.radians(
        np.meshgrid(np.linspace(-11.5, 11.5, 2 * _SWATH[1] + 1), np.linspace(10, 85, 2 * _SWATH[0] + 1))
    )
    turned = (np.sin(across) + 1j * np.cos(across) * np.sin(along)) * np.exp(1j * np.radians(8.7))
    places = np.degrees([np.arctan2(turned.real, np.cos(across) * np.cos(along)), np.arcsin(turned.imag)])
    nodes = places[:, ::2, ::2]
    corners = [nodes[:, :-1, :-1], nodes[:, :-1, 1:], nodes[:, 1:, 1:], nodes[:, 1:, :-1]]
    return np.stack(corners, axis=-1), places[:, 1::2, 1::2]


def _on_polygons(corners: np.ndarray, centres: np.ndarray, dims: tuple[str, ...]) -> xr.Dataset:
    data = xr.Dataset({"value": (dims, (centres[1] + np.sin(centres[0])).astype(np.float32))})
    for name, unit, own, middle in zip(("lon", "lat"), ("east", "north"), corners, centres):
        data.coords[name] = dims, middle, {"units": f"degrees_{unit}", "bounds": f"{name}_bounds"}
        data[f"{name}_bounds"] = xr.Variable((*dims, "corner"), own, encoding={"coordinates": None})
    return data


def _swath(folder: Path) -> Iterator[str]:
    corners, centres = _orbit()
    _on_polygons(corners, centres, ("scanline", "ground_pixel")).to_netcdf(folder / "swath.nc")
    ours = partial(bin_raster, folder / "swath.nc", 9, agg="mean", geometry=False)
    work, count = "`bin_raster`, a swath of 675,000 footprints, level 9, each", centres[0].size
    if shutil.which("cdo"):  # which gets the occupied cells ready made
        cells, grid = ours(), Grid()
        places = np.array(grid.corners(cells.cell)), np.array(grid.center(cells.cell))
        _on_polygons(*places, ("cell",)).to_netcdf(folder / "cells.nc")
        words = ["cdo", "-s", "-P", "1", "remapcon,cells.nc", "swath.nc", "cdo.nc"]
        times = race(
            {OURS: ours, "`cdo remapcon`": partial(subprocess.run, words, cwd=folder, check=True)}, 3
        )
        with xr.open_dataset(folder / "cdo.nc") as theirs:
            require(np.nanmedian(np.abs(theirs.value.values - cells.value_mean)) < 1e-3, "means by cell")
        yield faster(work, times, ["`cdo remapcon`"], 4, count)
    else:
        yield row(work, duration(race({OURS: ours}, 3)[OURS] / count), "CDO is not installed", "")

    outlines = shapely.polygons(np.moveaxis(corners[:, ::5].reshape(2, -1, 4), 0, -1))
    features = geopandas.GeoDataFrame({"value": np.ones(len(outlines))}, geometry=outlines, crs=4326)
    jobs = {
        name: partial(bin_features, features, 9, agg={"value": "mean"}, edges=edges, geometry=False)
        for name, edges in ((OURS, "geodesic"), ("planar", "planar"))
    }
    yield within("`bin_features`, those footprints, geodesic, each", race(jobs), "planar", 1.5, len(features))


def _disk(folder: Path) -> str:
    jobs = {}
    for name, half in ((OURS, 5434895), ("inside the disk", 3e6)):
        place = Affine(half / 271, 0, -half, 0, -half / 271, half)
        path = written(folder / f"{half:.0f}.tif", (542, 542), place, _GEOSTATIONARY)
        jobs[name] = partial(bin_raster, path, 7, agg="mean", geometry=False)
    return within(
        "`bin_raster`, a geostationary disk of 542² pixels, level 7", race(jobs), "inside the disk", 5
    )


def _polar(folder: Path) -> str:
    path = written(folder / "ice.tif", (448, 304), Affine(25e3, 0, -385e4, 0, -25e3, 585e4), "EPSG:3411")
    seconds = race({OURS: partial(bin_raster, path, 10, agg="mean", geometry=False)}, 3)[OURS]
    return row("`bin_raster`, 136,192 polar pixels of 25 km, level 10", duration(seconds), "", "")


def _sparse(folder: Path) -> Iterator[str]:
    cities, countries = (
        pd.read_csv(ROOT / "data/cities.csv"),
        geopandas.read_file(ROOT / "data/countries.geojson"),
    )
    fine, finer = (bin_points(cities, level, geometry=False) for level in (12, 20))
    total = {"count": "sum"}
    jobs = {
        f"`to_raster`, {len(fine):,} cells of level 12 to pixels of 1°": partial(
            to_raster, fine, folder / "world.tif", agg=total, resolution=1, overwrite=True
        ),
        f"`to_zones`, {len(finer):,} cells of level 20 to countries": partial(
            to_zones, finer, countries, agg=total
        ),
    }
    for work, seconds in race(jobs, 2).items():
        yield row(work, duration(seconds), "", "", "< 10 s", seconds < 10)


def _model(folder: Path) -> str:
    mapping = {"grid_mapping_name": "healpix", "healpix_nside": 32, "healpix_order": "nest"}
    places = {"time": pd.date_range("2030", periods=365), "crs": ((), 0, mapping)}
    xr.Dataset({"tas": (("time", "cell"), np.ones((365, 12288), np.float32))}, places).to_netcdf(
        folder / "run.nc"
    )
    ours = Process(folder, "-c", "import healpoly; healpoly.read_cells('run.nc')")
    seconds = race({OURS: ours}, 1)[OURS]
    work = "`read_cells`, 365 steps on 12,288 cells, peak memory"
    return row(work, ours.memory, "", f"in {seconds:.0f} s", "< 1 GB", ours.peak < 1e9)

"""Inputs and small tools that several test modules share."""

import os
import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import strategies as st

from healpoly import Grid, TriangleGrid

ROOT = Path(__file__).parent.parent
DATA = ROOT / "data"

GRIDS = [Grid(), Grid(3, 0), Grid(4, 0, 2), Grid(5, 1, 3), Grid(6, 3, 1, "sphere"), Grid(3, 4, 2), Grid(7, 2)]
TRIANGLE_GRIDS = [TriangleGrid(), TriangleGrid(3, 1), TriangleGrid(5, 2, "sphere")]

each_grid = pytest.mark.parametrize("grid", GRIDS, ids=str)
each_surface_grid = pytest.mark.parametrize("grid", GRIDS + TRIANGLE_GRIDS, ids=str)

any_grid = st.builds(
    Grid,
    st.integers(3, 12),
    st.integers(0, 7),
    st.sampled_from([1, 2, 3, 7, 100]),
    st.sampled_from(["WGS84", "sphere"]),
)


def uniform_points(count, seed=0):
    random = np.random.default_rng(seed)
    return random.uniform(-180, 180, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))


def awkward_points(grid):
    """Whole degrees, face edges, the pyramids' feet, the equator, the poles, and their nearest floats."""
    side = grid.corners(grid.all_cells(0))[1].ravel()
    lon = np.r_[np.arange(-180, 181, 3), np.arange(-grid.n, grid.n + 1) * 180 / grid.n, 360, 540, -1e-20]
    lat = np.r_[np.arange(-90, 91, 3), np.unique(side), -0.0]
    lon, lat = (np.r_[v, np.nextafter(v, -np.inf), np.nextafter(v, np.inf)] for v in (lon, lat))
    return tuple(values.ravel() for values in np.meshgrid(lon, np.clip(lat, -90, 90)))


def unit_vectors(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def run_python(code, cwd=None, **environment):
    result = subprocess.run(
        [sys.executable, "-c", code],
        cwd=cwd,
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()


def threaded_cluster():
    """One worker of several threads. Without a host, Dask would listen on every address."""
    import distributed

    return distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=4,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    )


def ball_points(count, seed=0):
    radius = np.random.default_rng(seed + 1).uniform(size=(count, 1)) ** (1 / 3)
    return radius * unit_vectors(*uniform_points(count, seed))


def assert_even(counts, sizes):
    """Pearson's χ² lies within four standard deviations of its mean."""
    expected = counts.sum() * sizes / sizes.sum()
    assert abs(((counts - expected) ** 2 / expected).sum() - len(counts)) < 4 * np.sqrt(2 * len(counts))


def geos_overlaps(sources, grid, level, crs=6933):
    """Rows (source, cell, km2), by GEOS in an equal-area CRS. ``sources`` have dense vertices."""
    cells = grid.cover(sources, level, "overlap", edges="planar").cells(level)
    polygons = geopandas.GeoSeries(grid.polygon(cells, 2e-7), crs=4326).to_crs(crs).make_valid().array
    sources = sources.to_crs(crs).make_valid().array
    source, cell = shapely.STRtree(polygons).query(sources, "intersects")
    km2 = shapely.area(shapely.intersection(sources[source], polygons[cell])) / 1e6
    return pd.DataFrame({"source": source, "cell": cells[cell], "km2": km2})


def assert_close_by_key(found, expected, tolerance):
    """Two Series, in which an absent key means 0."""
    assert len(expected) and found.sub(expected, fill_value=0).abs().max() <= tolerance

"""The index against other people's implementations."""

import healpix_geo
import healpy
import numpy as np
import pyproj
import pytest
from astropy.wcs import WCS
from helpers import uniform_points, unit_vectors

from healpoly import Grid

LON, LAT = uniform_points(20_000)


@pytest.mark.parametrize("level", [0, 1, 7, 18, 29])
def test_nested_numbers_and_centres_are_healpys(backend, level):
    grid = Grid(ellipsoid="sphere")
    cells = grid.cell(LON, LAT, level)
    nested = healpy.ang2pix(2**level, LON, LAT, nest=True, lonlat=True)
    assert np.array_equal(grid.to_nested(cells), nested)
    assert np.array_equal(grid.to_nuniq(cells), 4 * 4**level + nested)
    assert np.array_equal(grid.from_nuniq(4 * 4**level + nested), cells)
    expected = np.transpose(healpy.pix2vec(2**level, nested, nest=True))
    assert np.abs(unit_vectors(*grid.center(cells)) - expected).max() < 1e-14


@pytest.mark.parametrize(("k", "level"), [(1, 0), (1, 29), (3, 0), (5, 4), (41, 9), (100_003, 2), (2**29, 0)])
def test_ring_numbers_are_healpys(backend, k, level):
    grid = Grid(k=k, ellipsoid="sphere")
    cells = grid.cell(LON, LAT, level)
    ring = healpy.ang2pix(k << level, LON, LAT, lonlat=True)
    assert np.array_equal(grid.to_ring(cells), ring)
    assert np.array_equal(grid.from_ring(ring, level), cells)


def test_corners_are_healpys():
    grid = Grid(ellipsoid="sphere")
    expected = healpy.boundaries(8, np.arange(768), nest=True).transpose(0, 2, 1)
    assert np.abs(unit_vectors(*grid.corners(grid.all_cells(3))) - expected).max() < 1e-14


@pytest.mark.parametrize("level", [0, 1, 2, 5, 29])
def test_neighbours_are_healpys(backend, level):
    grid = Grid()
    cells = (
        grid.all_cells(level) if level < 6 else grid.cell(np.r_[LON, 0, 45, 90], np.r_[LAT, 90, 0, 60], level)
    )
    expected = healpy.get_all_neighbours(2**level, grid.to_nested(cells), nest=True).T
    assert np.array_equal(grid.to_nested(grid.neighbors(cells)), expected)


@pytest.mark.parametrize("level", [0, 8, 20])
def test_ids_on_wgs84_are_healpix_geos(backend, level):
    grid = Grid()
    nested = healpix_geo.nested.lonlat_to_healpix(LON, LAT, level, ellipsoid="WGS84")
    cells = grid.cell(LON, LAT, level)
    assert np.array_equal(cells, healpix_geo.zuniq.lonlat_to_healpix(LON, LAT, level, ellipsoid="WGS84"))
    expected = unit_vectors(*healpix_geo.nested.healpix_to_lonlat(nested, level, ellipsoid="WGS84"))
    assert np.abs(unit_vectors(*grid.center(cells)) - expected).max() < 1e-12


@pytest.mark.parametrize(("n", "p"), [(4, 2), (3, 0), (4, 1), (5, 2), (5, 3), (6, 4), (7, 1)])
def test_the_plane_and_its_cells_are_those_of_hpx(backend, n, p):
    wcs = WCS(naxis=2)
    wcs.wcs.ctype = ["RA---HPX", "DEC--HPX"]
    wcs.wcs.crval = [180, 0]  # HPX starts its first face opposite this meridian
    wcs.wcs.set_pv([(2, 1, n), (2, 2, p + 1)])
    x, y = wcs.wcs_world2pix(LON, LAT, 1)
    x, t = (x + 180) * n / 360, (p + 2) / 2 - y * n / 180

    grid = Grid(n, p, 3, "sphere")
    east, north = np.divide(grid.project(LON, LAT), 6371007.181)
    assert np.abs((east * n / (2 * np.pi) - x + 0.5) % n - 0.5).max() < 1e-9
    assert np.abs((p + 2) / 2 - north * (p + 1) / 2 - t).max() < 1e-9

    a, b = x + (t - 1) / 2, x - (t - 1) / 2
    row = np.floor(a) - np.floor(b)
    col = (np.floor(b) + (row + 1) // 2) % n
    ix, iy = (b % 1 * 6).astype(int), 5 - (a % 1 * 6).astype(int)
    base = (row * n + col) * 9 + iy // 2 * 3 + ix // 2
    assert np.array_equal(grid.to_nested(grid.cell(LON, LAT, 1)), base * 4 + ix % 2 + iy % 2 * 2)


@pytest.mark.parametrize("name", ["WGS84", "GRS80", "WGS72", "airy", "bessel", "clrk66", "intl", "krass"])
def test_named_ellipsoids_are_projs(name):
    octant, _ = pyproj.Geod(ellps=name).polygon_area_perimeter([0, 90, 0], [0, 0, 90])
    assert Grid(ellipsoid=name).area(0) * 12 == pytest.approx(8 * octant, rel=1e-13)


@pytest.mark.parametrize("figure", [(3396190.0, 0.005886), (60268000.0, 0.09796), (1000.0, 0.125)])
def test_the_prism_is_projs_equal_area_cylinder_on_other_planets(backend, figure):
    grid = Grid(4, 1000, 1, figure)
    lat = np.linspace(-85, 85, 999)
    cylinder = pyproj.Proj(proj="cea", a=figure[0], f=figure[1])
    x, y = grid.project(10, lat)
    assert x * y == pytest.approx(np.prod(cylinder(10 + 0 * lat, lat), axis=0), rel=1e-12, abs=1e-3)
    assert grid.unproject(x, y)[1] == pytest.approx(lat, abs=1e-12)

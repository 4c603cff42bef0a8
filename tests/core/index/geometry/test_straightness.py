import numpy as np
import pyproj
import pytest

from healpoly._core.index.geometry.crs import transform_between
from healpoly._core.index.geometry.straightness import surely_straight


def short_edges(x, y, length, reach=60):
    random = np.random.default_rng(0)
    starts = np.array([[x], [y]]) + random.uniform(-reach, reach, (2, 20_000)) * length
    return np.vstack([starts, starts + random.normal(0, length, starts.shape)])


@pytest.mark.parametrize("length", [3, 100, 5000])
@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:31370", 4.35, 50.85),
        ("EPSG:31370", 2.5, 50),  # where PROJ changes to another shift of the datum
        ("EPSG:3413", 0, 90),
        ("EPSG:3413", 180, 85),
        ("EPSG:32660", 180, 10),
        ("ESRI:54009", 179.99, 40),
        ("ESRI:54030", 10, 45),
        ("ESRI:54052", -40, 0.1),
    ],
)
def test_no_bent_edge_passes_for_straight(crs, lon, lat, length):
    to_degrees = transform_between(crs, "EPSG:4326")
    edges = short_edges(*pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat), length)
    start, middle, stop = (
        np.array(to_degrees(*xy)) for xy in (edges[:2], (edges[:2] + edges[2:]) / 2, edges[2:])
    )
    with np.errstate(invalid="ignore"):
        error = np.hypot(*(middle - (start + stop) / 2))
    for tolerance in 10.0 ** np.arange(-11, -3):
        assert (error[surely_straight(edges, to_degrees, tolerance)] <= tolerance).all()


def test_parcels_need_no_test_of_their_own():
    to_degrees = transform_between("EPSG:31370", "EPSG:4326")
    assert surely_straight(short_edges(150e3, 170e3, 50), to_degrees, 4e-7).mean() > 0.99

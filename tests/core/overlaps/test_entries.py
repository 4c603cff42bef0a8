import numpy as np
import shapely

from healpoly import Grid
from healpoly._core.overlaps.entries import entries_of
from healpoly._core.overlaps.plane import Plane


def test_quads_in_squares_against_geos(backend):
    random = np.random.default_rng(0)
    size = random.choice([0.05, 0.5, 3], 600)
    angles = (
        (np.arange(4)[:, None] + random.uniform(0, 0.9, (4, 600))) * np.pi / 2 * random.choice([-1, 1], 600)
    )
    a, b = (random.uniform(-9, 9, 600) + size * wave(angles) for wave in (np.cos, np.sin))
    a[:, :50], b[:, :50] = np.array([[0, 1, 1, 0], [2, 2, 2.5, 2.5]])[..., None] + np.arange(
        50
    )  # along the lines
    found = entries_of(Plane(Grid(), 5), list(a), list(b))
    quads = shapely.polygons(np.stack([a.T, b.T], axis=-1))
    squares = shapely.box(found.i, found.j, found.i + 1, found.j + 1)
    assert np.allclose(found.area, shapely.area(quads[found.outline] & squares), rtol=0, atol=1e-13)
    assert np.allclose(np.bincount(found.outline, found.area), shapely.area(quads), rtol=0, atol=1e-11)
    assert found.area.min() > 0

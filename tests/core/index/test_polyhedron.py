"""T_n and V_n, against the paper's own formulas and their defining properties."""

import math

import numpy as np
import pytest
from helpers import ball_points, uniform_points, unit_vectors

from healpoly import Grid, HealpolyError, Polyhedron
from healpoly._core.index.cells.surface_grid import draw_cells
from healpoly._core.index.formulas.angles import cosine_and_sine, direction

FLAT = Polyhedron(4, 1 - math.pi / 8)
SOLIDS = [Polyhedron(3, 0), Polyhedron(4, 0.5, 2.5), Polyhedron(3, 2 / 3), Polyhedron(7, 0.3, 6e6), FLAT]
BALLS = [Polyhedron(n, each, 1.5) for n in (3, 4, 5, 9) for each in Polyhedron.volume_preserving_epsilons(n)]

each_solid = pytest.mark.parametrize("solid", SOLIDS, ids=str)
each_ball = pytest.mark.parametrize("solid", BALLS, ids=str)


def seams(solid):
    """Longitudes and latitudes of the solid's edges and apexes, and of their close surroundings."""
    rim = math.degrees(math.asin(solid.epsilon))
    lon, lat = np.arange(2 * solid.n + 1) * 180 / solid.n, np.array([-90, -rim, 0, rim, 90, 33, 80])
    lon, lat = (np.add.outer(each, [0, 1e-14, -1e-14, 1e-7, -1e-7]).ravel() for each in (lon, lat))
    return np.meshgrid(lon, np.clip(lat, -90, 90))


def directions(solid):
    points = [unit_vectors(*uniform_points(3000)), unit_vectors(*seams(solid)).reshape(-1, 3)]
    return np.vstack([*points, np.eye(3), -np.eye(3)])


def planes(solid):
    corners = np.array([solid.vertices[list(face[:3])] for face in solid.faces])
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return normals, (normals * corners[:, 0]).sum(axis=1)


def triangles(solid):
    fans = [(face[0], b, c) for face in solid.faces for b, c in zip(face[1:], face[2:])]
    return solid.vertices[np.array(fans)]


def test_the_series_match_libm():
    turns = np.random.default_rng(0).uniform(-0.5, 0.5, 20_000)
    x, y = np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)
    assert np.abs(np.subtract(cosine_and_sine(turns), [x, y])).max() < 1e-15
    assert np.abs(direction(3 * x, 3 * y) - turns).max() < 3e-16


@each_solid
def test_the_measures_are_those_of_the_faces(solid):
    a, b, c = np.moveaxis(triangles(solid), 1, 0)
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(solid.area, rel=1e-13)
    assert solid.area == pytest.approx(4 * math.pi * solid.radius**2, rel=1e-13)
    assert np.linalg.det(triangles(solid)).sum() / 6 == pytest.approx(solid.volume, rel=1e-13)
    apex, west, east = solid.vertices[:3]
    foot = (west + east) / 2
    measured = [np.hypot(*west[:2]), np.hypot(*foot[:2]), math.dist(west, east), math.dist(apex, foot)]
    assert measured == pytest.approx(
        [solid.circumradius, solid.inradius, solid.edge_length, solid.slant_height]
    )


def test_the_first_zone_follows_the_papers_formulas(backend):
    n, epsilon, r = 5, 0.3, 2.0
    solid, (lon, lat) = Polyhedron(n, epsilon, r), uniform_points(2000)
    x, y, z = (r * unit_vectors(lon % (360 / n), np.abs(lat))).T
    b = r * math.sqrt(4 * (1 - epsilon) ** 2 - (math.pi / n / math.tan(math.pi / n)) ** 2)
    cap, angle = z > epsilon * r, np.arctan2(y, x)
    size = np.where(cap, np.sqrt(r * (r - z) / (1 - epsilon)), r)
    expected = [
        size * (math.pi / (n * math.sin(math.pi / n)) - math.sin(math.pi / n) * angle),
        size * math.cos(math.pi / n) * angle,
        np.where(cap, epsilon * r + b * (1 - np.sqrt((1 - z / r) / (1 - epsilon))), z),
    ]
    assert np.abs(solid.from_sphere(np.c_[x, y, z]) - np.transpose(expected)).max() < 1e-13
    assert np.abs(solid.from_sphere(np.c_[x, y, -z]) * [1, 1, -1] - np.transpose(expected)).max() < 1e-13


@each_solid
def test_images_lie_on_the_faces_and_come_back(solid, backend):
    points = solid.radius * directions(solid)
    images = solid.from_sphere(points)
    normals, distances = planes(solid)
    assert np.abs((images @ normals.T - distances).max(axis=1)).max() < 1e-14 * solid.radius
    assert np.abs(solid.to_sphere(images) - points).max() < 1e-12 * solid.radius
    assert (
        np.abs(solid.from_sphere(solid.to_sphere(solid.vertices)) - solid.vertices).max()
        < 1e-12 * solid.radius
    )


@each_ball
def test_the_ball_fills_the_scaled_solid_and_comes_back(solid, backend):
    points = np.multiply.outer([0, 1e-200, 1e-9, 0.4, 1], solid.radius * directions(solid))
    images = solid.from_ball(points)
    assert np.abs(solid.to_ball(images) - points).max() < 1e-12
    assert np.abs(images[-1] / solid.ball_scale - solid.from_sphere(points[-1])).max() < 1e-14
    assert not images[0].any()
    assert solid.volume * solid.ball_scale**3 == pytest.approx(4 / 3 * math.pi * solid.radius**3)


@each_solid
def test_the_first_fundamental_form(solid):
    lon, lat = uniform_points(500, seed=1)
    step = 1e-5

    def slope(east, north):
        ends = (unit_vectors(lon + sign * east, lat + sign * north) for sign in (1, -1))
        return np.subtract(*(solid.from_sphere(solid.radius * end) for end in ends)) / math.radians(2 * step)

    by_lat, by_lon = slope(0, step), slope(step, 0)
    e, f, g = (by_lat**2).sum(1), (by_lat * by_lon).sum(1), (by_lon**2).sum(1)
    assert e * g - f * f == pytest.approx(solid.radius**4 * np.cos(np.radians(lat)) ** 2, rel=1e-6)


@each_ball
def test_the_jacobian_is_one(solid):
    points, step = 0.99 * solid.radius * ball_points(500)[:, None], 1e-7 * np.eye(3)
    for function, at in ((solid.from_ball, points), (solid.to_ball, solid.from_ball(points))):
        assert np.linalg.det((function(at + step) - function(at - step)) / 2e-7) == pytest.approx(1, abs=1e-6)


@each_solid
def test_no_jump_at_any_seam(solid):
    lon, lat = seams(solid)
    images = solid.from_sphere(solid.radius * unit_vectors(lon, lat)).reshape(7, 5, -1, 5, 3)
    assert np.ptp(images, axis=(1, 3)).max() < 10 * math.radians(2e-7) * solid.radius
    assert np.abs(images[:, :, 0] - images[:, :, -1]).max() < 1e-13 * solid.radius


@each_solid
def test_integrals_agree(solid):
    """exp(k·x) over the unit sphere is 4π·sinh|k|/|k|; the faces are integrated by Gauss's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    s, t = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2)
    total, k = 0, np.array([0.7, -1.1, 0.4])
    for a, b, c in triangles(solid):
        points = a + s[..., None] * (b - a + t[..., None] * (c - b))
        values = np.exp(solid.to_sphere(points) @ k / solid.radius)
        total += weights @ (values * s) @ weights / 4 * np.linalg.norm(np.cross(b - a, c - a))
    size = np.linalg.norm(k)
    assert total == pytest.approx(4 * math.pi * solid.radius**2 * math.sinh(size) / size, rel=1e-10)


@pytest.mark.parametrize(("n", "p"), [(3, 0), (4, 0), (7, 0), (3, 2)])
def test_rhombi_drawn_on_the_solid_are_the_grids_cells(n, p):
    solid, grid = Polyhedron(n, p / (p + 1)), Grid(n, p, 3, "sphere")
    north, *rims, south = np.split(solid.vertices, np.cumsum([1, n] + [n] * (p > 0)))
    top, bottom = rims[0], rims[-1]
    top_east, bottom_east = np.roll(top, -1, axis=0), np.roll(bottom, -1, axis=0)
    # Each rhombus is two flat triangles: the diagonal that it folds along, and its two other corners.
    rhombi = [(top, top_east, north, south)]
    if p:
        middle = (top + top_east + bottom + bottom_east) / 4
        rhombi = [(top, top_east, north, middle), (bottom, bottom_east, middle, south)]
        rhombi.append((top, bottom, np.roll(middle, 1, axis=0), middle))
    # Four points in each of the k × k parts.
    i, j = (np.add.outer(each.ravel(), offsets) / 3 for each, offsets in zip(np.mgrid[:3, :3], _NEAR_CORNERS))
    i, j = i[..., None, None], j[..., None, None]
    found = []
    for start, stop, tip, other_tip in rhombi:
        folded = other_tip + (1 - j) * (start - other_tip) + (1 - i) * (stop - other_tip)
        x, y, z = solid.to_sphere(np.where(i + j < 1, tip + i * (start - tip) + j * (stop - tip), folded)).T
        cells = grid.cell(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z)), 0)
        assert (cells == cells[:, :1]).all()
        found.append(cells[:, 0])
    assert np.array_equal(np.sort(found, axis=None), grid.all_cells(0))


_NEAR_CORNERS = np.array([[1e-6, 1e-6, 1 - 1e-6, 1 - 1e-6], [1e-6, 1 - 1e-6, 1e-6, 1 - 1e-6]])


def test_cell_edges_follow_the_papers_healpix_curves():
    k = 5
    grid = Grid(k=k, ellipsoid="sphere")
    rings = [part for _, parts in draw_cells(grid, grid.all_cells(0), 1e-5) for part in parts]
    points = np.vstack([ring.reshape(-1, 2) for ring in rings])
    lon, lat = points[np.abs(points[:, 0]) != 180].T  # the cut at 180° is no edge
    z, share = np.abs(np.sin(np.radians(lat))), lon / 90 % 1
    cap = np.sqrt(3 * (1 - z))
    # On a cap z = 1 − (ℓ/k)²/(3·share²), or the same from the east; on the belt z = 2/3 ± 4/3·(share − ℓ/k).
    lines = k * np.where(
        z > 2 / 3, [cap * share, cap * (1 - share)], share + np.outer([1, -1], 0.75 * z - 0.5)
    )
    assert len(lon) > 10_000
    assert np.abs(lines - np.round(lines)).min(axis=0).max() < 1e-9


def test_the_papers_epsilons():
    expected = {3: [0, 0.105226], 4: [0, 0.20861, 0.59139], 5: [0, 0.297912, 0.502088], 6: [0], 50: [0]}
    for n, printed in expected.items():
        exact = Polyhedron.volume_preserving_epsilons(n)
        assert exact == pytest.approx(printed, abs=1e-6)
        assert [Polyhedron(n, each).epsilon for each in printed] == list(exact)


def test_both_back_ends_give_the_same_bits(monkeypatch):
    solid, results = BALLS[1], []
    for name in ("numpy", "numba"):
        monkeypatch.setenv("HEALPOLY_BACKEND", name)
        results.append([function(0.5 * directions(solid)) for function in (solid.from_ball, solid.to_ball)])
    assert np.array_equal(*results)


def test_missing_points_pass_through(backend):
    points = [[np.nan, 0, 0], [0, np.inf, 0], [0, 0, -np.inf]]
    solid = Polyhedron(4, 0)
    for function in (solid.from_sphere, solid.to_sphere, solid.from_ball, solid.to_ball):
        assert np.isnan(function(points)).all()
        assert function(np.empty((2, 0, 3))).shape == (2, 0, 3)
    assert solid.from_sphere(np.float32([0.6, 0, 0.8])).shape == (3,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Polyhedron(4, 2 / 3), r"largest epsilon is 0\.607300918"),
        (lambda: Polyhedron(2, 0), "n is 2"),
        (lambda: Polyhedron(4, -0.1), "epsilon is -0.1"),
        (lambda: Polyhedron(4, 0, 0), "radius is 0"),
        (lambda: Polyhedron(4, 0.5).from_ball([0, 0, 0]), "take 0 or 0.20861 or 0.59139"),
        (lambda: Polyhedron(6, 0.2).to_ball([0, 0, 0]), "does not keep volumes: take 0$"),
        (lambda: Polyhedron(4, 0).from_sphere([[1, 0, 0], [0, 0.999, 0]]), "position 1 is not on the sphere"),
        (lambda: Polyhedron(4, 0).from_sphere([1e200, 0, 0]), "not on the sphere"),
        (lambda: Polyhedron(4, 0).to_sphere([0, 0, 0]), "not on the surface"),
        (lambda: Polyhedron(4, 0).from_ball([0.8, 0.8, 0]), "not in the ball"),
        (lambda: Polyhedron(4, 0).to_ball([0.8, 0.8, 0]), "not in Polyhedron"),
        (lambda: Polyhedron(4, 0).from_sphere([1, 0]), "along a last axis"),
    ],
)
def test_refusals(call, message, backend):
    with pytest.raises(HealpolyError, match=message):
        call()

import math

import meshio
import numpy as np
import pytest

from healpoly import BallGrid, Grid, HealpolyError, Polyhedron, TriangleGrid, write_mesh


def enclosed(mesh):
    """The volume inside the elements, with quads folded from their first corner as viewers do."""
    (block,) = mesh.cells
    corners = mesh.points[block.data].astype(float)
    if block.type == "tetra":
        return np.linalg.det(corners[:, 1:] - corners[:, :1]).sum() / 6
    return sum(np.linalg.det(corners[:, [0, i, i + 1]]).sum() for i in range(1, corners.shape[1] - 1)) / 6


@pytest.mark.parametrize("ending", ["vtu", "ply", "obj"])
@pytest.mark.parametrize("grid", [Grid(3, 2), Grid(5, 0, 3), TriangleGrid(), BallGrid(4, 0.20861)], ids=str)
def test_a_level_encloses_the_ball_or_the_solid(tmp_path, grid, ending):
    path, cells = tmp_path / f"mesh.{ending}", grid.all_cells(5 if isinstance(grid, BallGrid) else 3)
    write_mesh(path, grid, cells)
    assert 0.97 < enclosed(meshio.read(path)) / (4 / 3 * math.pi) < 1
    write_mesh(path, grid, cells, on_solid=True, overwrite=True)
    mesh = meshio.read(path)
    if isinstance(grid, BallGrid):
        assert enclosed(mesh) == pytest.approx(4 / 3 * math.pi)
    else:
        assert enclosed(mesh) == pytest.approx(Polyhedron(grid.n, grid.p / (grid.p + 1)).volume)
        edges = mesh.cells[0].data.size // 2
        assert len(mesh.points) - edges + len(cells) == 2  # closed, by Euler's formula


def test_ids_and_values_reach_paraview(tmp_path):
    grid = Grid()
    cells = grid.cell([1, 50], [2, 60], 29)
    write_mesh(tmp_path / "mesh.vtu", grid, cells, {"count": [3, 4]})
    data = meshio.read(tmp_path / "mesh.vtu").cell_data
    assert data["cell"][0].tolist() == cells.tolist() and data["count"][0].tolist() == [3, 4]


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("a.png", {}, "end a.png in .vtu"),
        ("a.obj", {"values": {"v": [1]}}, "without values"),
        ("a.vtu", {"values": {"v": [1, 2]}}, "a number a cell"),
        ("a.vtu", {"on_solid": True}, "there is no solid"),
        ("old.vtu", {}, "exists"),
    ],
)
def test_refusals(tmp_path, name, arguments, message):
    (tmp_path / "old.vtu").write_text("old")
    with pytest.raises(HealpolyError, match=message):
        write_mesh(tmp_path / name, Grid(), ["c04x"], **arguments)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]

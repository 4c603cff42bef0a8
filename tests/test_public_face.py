"""What users see of the package: its names, its types, its examples, and pickles of released versions."""

import doctest
import inspect
import pickle
import pickletools
import re
import subprocess
import sys
import traceback

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import healpoly
from healpoly import BallGrid, Binner, CellSet, Grid, HealpolyError, Polyhedron, TriangleGrid, bin_points

PUBLIC = {name: getattr(healpoly, name) for name in healpoly.__all__}
FRAME = pd.DataFrame(
    {
        "lon": [4.35, 4.4, -70.6, np.nan],
        "lat": [50.85, 51.2, -33.4, 0],
        "v": [1.5, 2.5, np.nan, 9],
        "n": pd.array([1, None, 3, 4], "Int64"),
        "kind": ["a", "b", None, "a"],
        "t": pd.to_datetime(["2020-01-01", "2020-01-03", "2021-01-01", None], utc=True).as_unit("us"),
    }
)
AGG = {
    "v": ["count", "sum", "mean", "std", "median", "min"],
    "n": ["sum", "mode"],
    "kind": ["max", "nunique"],
    "t": ["min", "mean"],
}


def documented():
    for name, value in PUBLIC.items():
        members = inspect.getmembers(value) if inspect.isclass(value) else []
        for label, each in [(name, value), *((f"{name}.{m}", v) for m, v in members if m[0] != "_")]:
            if ">>>" in (inspect.getdoc(each) or ""):
                yield pytest.param(inspect.getdoc(each), id=label)


@pytest.mark.filterwarnings("ignore:nothing says which grid")
@pytest.mark.parametrize("docstring", list(documented()))
def test_docstrings_examples_run(docstring):
    report, examples = [], doctest.DocTestParser().get_doctest(docstring, {**PUBLIC, "np": np}, "", None, 0)
    assert doctest.DocTestRunner().run(examples, out=report.append).failed == 0, "".join(report)


def test_public_names_show_as_healpolys():
    assert {value.__module__ for value in PUBLIC.values()} == {"healpoly"}
    assert traceback.format_exception_only(HealpolyError("no")) == ["healpoly.HealpolyError: no\n"]
    objects = [
        CellSet(Grid(), "c04x"),
        TriangleGrid(),
        BallGrid(),
        Polyhedron(4, 0),
        Binner(3, agg=AGG).add(FRAME),
        healpoly.scan("a.csv", where=["v>2", "kind=a,b"], bbox=(0, 0, 1, 1), crs=4326, layer="one"),
    ]
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(objects)) if isinstance(word, str)}
    assert {word for word in words if word.startswith("healpoly")} == {"healpoly"}
    assert pickle.loads(pickle.dumps(objects[-1])) == objects[-1]


@pytest.fixture
def released():
    return pickle.loads((ROOT / "tests/stored/format-1.pickle").read_bytes())


def test_released_grids_and_sets_load(released):
    grid = Grid(5, 1, 3, "sphere")
    assert (released["grid"], released["triangles"]) == (grid, TriangleGrid(3, 1))
    assert released["region"] == CellSet(grid, grid.cell([4.35, -70.6], [50.85, -33.4], [3, 5]))
    assert released["region"].area == pytest.approx(grid.area(3) + grid.area(5))
    assert released["ball"].cell([0.1, 0.2, 0.3], 5) == BallGrid(4, 0.20861, 2.0).cell([0.1, 0.2, 0.3], 5)
    assert released["solid"].volume == Polyhedron(5, 0.5, 3.0).volume
    assert type(released["error"]) is healpoly.TooManyCellsError and released["function"] is bin_points
    assert all(function is PUBLIC[function.__name__] for function in released["functions"])


@pytest.mark.filterwarnings("ignore::healpoly.HealpolyWarning")
@pytest.mark.parametrize(("name", "times"), [("waiting", 1), ("summed", 2), ("dense", 3)])
def test_released_binners_go_on(released, name, times):
    arguments = (0, None, {"v": ["sum", "mean"]}) if name == "dense" else (3, "n5p1k3", AGG, "kind")
    binner = pickle.loads(pickle.dumps(released[name])).add(FRAME).merge(Binner(*arguments).add(FRAME))
    pd.testing.assert_frame_equal(binner.result(), bin_points(pd.concat([FRAME] * (times + 2)), *arguments))
    assert binner.rows_without_coordinates == times + 2
    assert released["placed"].add({"e": [1e6], "n": [0]}).result().cell[0] == Grid().cell(8.983, 0, 3)


LATER_FRAME = pd.DataFrame(
    {
        "lon": [4.35, 4.4, -70.6],
        "lat": [50.85, 51.2, -33.4],
        "v": [1.5, 2.5, 9],
        "kind": ["a", "b", "a"],
        "date": ["13/01/2020", "02/03/2020", "01/01/2021"],
    }
)


@pytest.mark.parametrize("name", ["analyses-1", "columns-1"])
def test_the_pickles_of_later_releases_load_and_go_on(name):
    stored = pickle.loads((ROOT / f"tests/stored/{name}.pickle").read_bytes())
    assert all(value is PUBLIC[name] for name, value in stored["functions"].items())
    assert stored["region"] == Grid().cover_circle(4, 50, 1e5, 5)
    twice = bin_points(pd.concat([LATER_FRAME] * 2), 3, agg={"v": ["sum", "median"]}, by="kind")
    pd.testing.assert_frame_equal(stored["binner"].add(LATER_FRAME).result(), twice)
    assert stored["binner_by_month"].result()["month"].dt.month.tolist() == [1, 3, 1]
    assert all(isinstance(error, HealpolyError) for error in stored["errors"].values())
    assert "no longitude and latitude" in str(stored["errors"]["column"])


def test_a_released_scan_loads_and_reads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LATER_FRAME.to_csv("points.csv", index=False)
    stored = pickle.loads((ROOT / "tests/stored/columns-1.pickle").read_bytes())["scan"]
    where = ["v>2", 'kind=a,"b,c"']
    options = {"bbox": (-80, -40, 10, 60), "missing": -9, "decimal": ".", "skip_invalid": True}
    assert stored == healpoly.scan("points.csv", where=where, **options)
    assert bin_points(stored, 0, agg={"v": "sum"})["v_sum"].tolist() == [9]


SCRIPT = """
import numpy as np
import healpoly

grid, level = healpoly.Grid.fit(area_km2=100)
token: str = grid.to_token(grid.cell(4.35, 50.85, level))
cells = grid.cell(np.zeros(3), [1, 2, 3], level=8)
lon, lat = grid.center(cells)
region = grid.cover_circle(float(lon.mean()), lat[0], 1000, 8) | healpoly.CellSet(grid, {token})
area: float = region.area + grid.area(8)
binned = healpoly.bin_points({"lon": [1], "lat": [2]}, 5, "n4p2k1", {"lon": ["mean", "max"]}, by="lat")
healpoly.rollup(binned, 2)
"""
MISTAKES = [
    "grid.area(8.5)",
    'healpoly.bin_points(binned, level="5")',
    "healpoly.bin_points(binned, 5, grid=4)",
    "grid.parent(1.5)",
    "number: int = grid.to_token(3)",
    "healpoly.Gird()",
]


def test_mypy_passes_a_users_script_and_finds_each_mistake(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT + "\n".join(MISTAKES))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "script.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    lines = {int(line.split(":")[1]) for line in printed.splitlines() if ": error:" in line}
    assert lines == {SCRIPT.count("\n") + 1 + place for place in range(len(MISTAKES))}, printed


def test_every_public_call_explains_its_parameters_and_its_result():
    calls = {
        name: getattr(healpoly, name) for name in healpoly.__all__ if not name.endswith(("Error", "Warning"))
    }
    for name, owner in list(calls.items()):
        if inspect.isclass(owner):
            members = inspect.getmembers(owner, callable)
            calls |= {f"{name}.{each}": call for each, call in members if not each.startswith("_")}
    lacking = []
    for name, call in calls.items():
        text, signature = inspect.getdoc(call), inspect.signature(call)
        headings = re.findall(r"^\w[\w, ]*$", text.partition("Parameters\n")[2], re.MULTILINE)
        lacking += [
            (name, each) for each in set(signature.parameters) - {"self", *", ".join(headings).split(", ")}
        ]
        if not inspect.isclass(call) and signature.return_annotation != "None" and "Returns\n" not in text:
            lacking.append((name, "Returns"))
    assert not lacking

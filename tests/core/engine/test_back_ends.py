"""The kernels in the places where programs run them: threads, forks, and odd installations."""

import re
import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import ROOT, run_python, uniform_points

from healpoly import Grid, HealpolyError

GRID = Grid()
MANY_POINTS = """
import sys, numpy as np, healpoly
grid, lon, lat = healpoly.Grid(), np.linspace(-180, 180, 1_200_000), np.linspace(-90, 90, 1_200_000)
def checksum(*_):
    return int(np.bitwise_xor.reduce(grid.cell(lon, lat, 20) * np.arange(len(lon))))
"""
COMPILED = "any(name.endswith('engine.numba_backend') for name in sys.modules)"


@pytest.fixture(scope="module")
def checksum():
    return run_python(MANY_POINTS + "print(checksum())", HEALPOLY_BACKEND="numpy")


@pytest.fixture
def installation(tmp_path):
    """A copy of the package with nothing cached, and the environment that imports it."""
    shutil.copytree(ROOT / "healpoly", tmp_path / "healpoly", ignore=shutil.ignore_patterns("__pycache__"))
    return {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": "", "cwd": tmp_path}


def test_importing_and_a_small_call_load_nothing_heavy():
    heavy = "print(sorted({'numba', 'pandas', 'shapely', 'pyarrow', 'pyproj', %r} & set(sys.modules)))"
    assert run_python("import sys, healpoly;" + heavy % "numpy") == "[]"
    assert run_python("import sys, healpoly; healpoly.Grid().cell([1, 2], 3, 9);" + heavy % "") == "[]"


def test_a_large_call_is_compiled(checksum):
    assert run_python(MANY_POINTS + f"print(checksum(), {COMPILED})") == f"{checksum} True"


def test_first_calls_from_many_threads_and_after_a_fork(checksum):
    code = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
sums = list(ThreadPoolExecutor(8).map(checksum, range(16)))
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(set(sums + pool.map_async(checksum, range(4)).get(120)))
"""
    assert run_python(MANY_POINTS + code, HEALPOLY_BACKEND="numba") == f"{{{checksum}}}"


def test_different_calls_at_once(backend):
    cells = GRID.cell(*uniform_points(200_000), 14)
    calls = [GRID.center, GRID.neighbors, GRID.parent, GRID.to_ring] * 3
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(lambda call: call(cells), calls))
    assert all(np.array_equal(each, call(cells)) for each, call in zip(found, calls))


def test_nowhere_to_cache(checksum, installation, tmp_path):
    # A file in each folder's place stops root too, which permissions would not.
    for blocked in (tmp_path / "healpoly/_core/engine/__pycache__", tmp_path / "home"):
        blocked.touch()
    home = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    printed = run_python(MANY_POINTS + f"print(checksum(), {COMPILED})", **installation, **home)
    assert printed == f"{checksum} True" and not list(tmp_path.rglob("*.nbi"))


def test_a_damaged_cache(checksum, installation, tmp_path):
    run_python(MANY_POINTS + "checksum()", **installation)
    cached = list(tmp_path.rglob("*.nbc"))
    for file in cached:
        file.write_bytes(file.read_bytes()[:100])
    assert cached and run_python(MANY_POINTS + "print(checksum())", **installation) == checksum


def test_a_failed_write_of_the_cache_does_not_revive_an_old_release(checksum, installation, tmp_path):
    formulas = tmp_path / "healpoly/_core/index/formulas/ids.py"
    current = formulas.read_text("utf-8")
    compiler = tmp_path / "healpoly/_core/engine/numba_backend.py"
    formulas.write_text(current + "# an older release\n", "utf-8")
    run_python(MANY_POINTS + "checksum()", **installation)
    old = {str(path) for path in tmp_path.rglob("*.nbc")}
    formulas.write_text(current, "utf-8")
    compiler.write_text(compiler.read_text("utf-8") + "# an upgrade resets numba's index\n", "utf-8")
    room_for_the_index_alone = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))"
    run_python(
        f"{room_for_the_index_alone}{MANY_POINTS}checksum()", **installation, PYTHONDONTWRITEBYTECODE="1"
    )
    log = run_python(MANY_POINTS + "print(checksum())", **installation, NUMBA_DEBUG_CACHE="1")
    assert old and "index loaded" in log and not any(path in log for path in old) and log.endswith(checksum)


@pytest.mark.parametrize("sign", ["numba", "numba.cpython.numbers"], ids=["importing", "compiling"])
def test_a_fork_while_another_thread_compiles(checksum, tmp_path, sign):
    code = f"""{MANY_POINTS}
import os, signal, threading, time
threading.Thread(target=checksum).start()
while {sign!r} not in sys.modules:
    time.sleep(0.001)
if not os.fork():
    signal.alarm(120)
    print(checksum(), flush=True)
    os._exit(0)
os.wait()
"""
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == checksum


@pytest.mark.parametrize("before", ["", "checksum()"])
def test_a_thread_that_outlives_the_main_one(checksum, before):
    code = f"""{MANY_POINTS}{before}
import threading
threading.Thread(target=lambda: (threading.main_thread().join(), print(checksum()))).start()
"""
    assert run_python(code) == checksum


def test_a_broken_numba_leaves_numpy_unless_it_was_asked_for(checksum, tmp_path):
    (tmp_path / "numba.py").write_text("raise SystemError('built for another NumPy')")
    code = f"{MANY_POINTS}try: print(checksum())\nexcept healpoly.HealpolyError as error: print(error)"
    assert run_python(code, PYTHONPATH=str(tmp_path)) == checksum
    assert "another NumPy" in run_python(code, PYTHONPATH=str(tmp_path), HEALPOLY_BACKEND="numba")


@pytest.mark.parametrize("name", ["HEALPOLY_BACKEND", "HEALPOLY_THREADS"])
def test_a_bad_setting_is_named(monkeypatch, name):
    monkeypatch.setenv("HEALPOLY_BACKEND", "numba")
    monkeypatch.setenv(name, "fast")
    with pytest.raises(HealpolyError, match=name):
        GRID.cell(*uniform_points(200_000), 5)


def test_no_temporary_grows_with_the_input(backend):
    lon, lat = uniform_points(4_000_000)
    lon[::1000] = np.nan
    cells, single, strided = GRID.cell(lon, lat, 12), lon.astype(np.float32), np.repeat(lat, 2)[::2]
    calls = [
        lambda: [GRID.cell(lon, lat, 12)],
        lambda: [GRID.cell(single, strided, 25)],
        lambda: [GRID.cell(lon, 45, 12)],
        lambda: GRID.center(cells),
        lambda: [GRID.parent(cells)],
    ]
    for call in calls:
        call()
        tracemalloc.start()
        results = call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak - sum(each.nbytes for each in results) < len(lon)  # less than one mask


def test_an_edit_of_any_compiled_source_changes_the_key_of_the_cache(installation, tmp_path):
    """The files are told by what they hold, and not by where they lie."""
    marks = re.compile(r"@formula|Kernel\(|Compilation\(|^import numba|^from numba", re.MULTILINE)
    sources = [path for path in tmp_path.rglob("healpoly/**/*.py") if marks.search(path.read_text("utf-8"))]
    assert {"ids.py", "tiles.py", "loops.py"} <= {path.name for path in sources}
    code = f"""
from healpoly._core.engine.numba_backend import _source_version
keys = [_source_version()]
for path in {list(map(str, sources))}:
    with open(path, "a") as file:
        file.write("# an edit\\n")
    _source_version.cache_clear()
    keys.append(_source_version())
print(len(set(keys)))
"""
    assert int(run_python(code, **installation)) == len(sources) + 1

"""Files that are read and written from many threads, as on a Dask worker."""

import threading
import warnings

import pytest
from helpers import run_python

from healpoly._core.errors import unheard, warn, warnings_to

# A process of its own, since a failure here is a crash.
AT_ONCE = """
import warnings
from concurrent.futures import ThreadPoolExecutor
import numpy as np, pandas as pd, xarray as xr
from healpoly import bin_points, bin_raster, read_cells, write_cells

points = pd.DataFrame({"lon": range(60), "lat": range(60), "kind": list("abc") * 20})
points.to_csv("points.csv", index=False)
cells = bin_points(points, 3, agg={"kind": "mode"})
axes = {
    name: (name, np.arange(5.0), {"units": unit})
    for name, unit in [("lat", "degrees_north"), ("lon", "degrees_east")]
}
grid = xr.Dataset({"v": (("lat", "lon"), np.arange(25.0).reshape(5, 5))}, axes)
grid.to_netcdf("plain.nc")
xr.DataTree.from_dict({"product": grid}).to_netcdf("groups.nc")
write_cells(cells, "cells.nc")

def written(name):
    write_cells(cells, name)
    return read_cells(name)

jobs = [
    lambda n: bin_raster("groups.nc", 4, agg="mean"),
    lambda n: bin_raster("plain.nc", 4, agg="mean"),
    lambda n: read_cells("cells.nc"),
    lambda n: written(f"{n}.nc"),
    lambda n: written(f"{n}.gpkg"),
    lambda n: bin_points("points.csv"),
]
expected = [job("alone") for job in jobs]
with ThreadPoolExecutor(4) as pool:
    for job, alone in zip(jobs, expected):
        assert all(each.equals(alone) for each in pool.map(job, range(24)))
    mixed = [pool.submit(job, f"mixed{n}") for n in range(6) for job in jobs]
    assert all(each.result().equals(alone) for each, alone in zip(mixed, expected * 6))

warnings.showwarning = lambda message, *_: print(message)
bin_points(points.assign(lon=[None, *range(59)]), 3)
"""


def test_threads_read_and_write_what_one_does_and_leave_warnings_on(tmp_path):
    assert "1 row without coordinates" in run_python(AT_ONCE, tmp_path)


@pytest.mark.parametrize(
    ("silence", "heard"),
    [(lambda: unheard(Warning), ["own"]), (lambda: warnings_to(lambda _: None), ["foreign"])],
    ids=["foreign", "own"],
)
def test_silence_holds_for_one_thread_and_one_block(silence, heard):
    def warn_twice():
        warn("own")
        warnings.warn("foreign", UserWarning, stacklevel=1)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with silence():
            warn_twice()
            other = threading.Thread(target=warn_twice)
            other.start()
            other.join()
        warn_twice()
    assert [str(each.message) for each in caught] == [*heard, *["own", "foreign"] * 2]

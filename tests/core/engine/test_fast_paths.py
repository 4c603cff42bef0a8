"""Each short cut that exists for speed alone gives what the plain way gives."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import awkward_points, uniform_points
from hypothesis import given
from hypothesis import strategies as st

from healpoly import Binner, Grid
from healpoly._core.engine.grouping import counted, sort_with_order
from healpoly._core.engine.sorting import sort_in_place


@pytest.mark.parametrize("count", [1, 2, 25, 300, 5000, 40_000, 300_000])
def test_the_radix_sort_is_numpys(backend, count):
    random = np.random.default_rng(count)
    crowded = np.where(random.random(count) < 0.9, random.integers(0, 99, count), 2**50)
    spans = [(0, 1), (0, 3), (-5000, 5000), (2**61, 2**61 + 2**33), (-(2**63), 2**63 - 1)]
    for values in [crowded, *(random.integers(low, high, count) for low, high in spans)]:
        assert np.array_equal(sort_in_place(values.copy()), np.sort(values))
    for bound in (1, 7, 2**36, 2**62):
        keys = random.integers(0, bound, count)
        found, order = sort_with_order(keys, bound)
        assert np.array_equal(order, np.argsort(keys, kind="stable")) and np.array_equal(found, keys[order])


@pytest.mark.parametrize("name", ["numpy", "numba"])
@given(st.lists(st.tuples(st.integers(0, 2**61), st.integers(0, 50_000)), max_size=4), st.integers(1, 2**40))
def test_counting_out(name, runs, step):
    starts, counts = np.array(runs, np.int64).reshape(-1, 2).T
    expected = [start + step * np.arange(count) for start, count in runs]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HEALPOLY_BACKEND", name)
        sort_in_place(np.arange(3))  # loads numba
        assert np.array_equal(counted(starts, counts, step), np.concatenate([starts[:0], *expected]))


@pytest.mark.parametrize("grid", [Grid(), Grid(3, 0), Grid(7, 5), Grid(40_000, 40_000)], ids=str)
def test_coarse_cells_are_the_ancestors_of_leaves(backend, grid):
    lon, lat = np.hstack([uniform_points(5000), awkward_points(Grid())])
    leaves = grid.cell(lon, lat, grid.max_level)
    for level in {0, 1, 15, 16, 17} & set(range(grid.max_level + 1)):
        assert np.array_equal(grid.cell(lon, lat, level), grid.parent(leaves, level))


@pytest.mark.parametrize("agg", [{}, {"a": ["count"]}, {"a": ["sum", "mean"], "b": ["count", "mean"]}])
def test_totals_with_a_slot_for_every_cell_are_those_of_pandas(backend, agg):
    random, (lon, lat) = np.random.default_rng(0), uniform_points(4000)
    frame = pd.DataFrame({"lon": lon, "lat": lat, "a": random.integers(-9, 9, 4000), "b": lat})
    parts = [frame[:10], frame[10:1500].astype(float), frame[1500:2500], frame[2500:].astype(float)]
    parts[1] = parts[1].assign(a=parts[1].a.where(parts[1].lat > 0), b=np.nan)
    first, second = Binner(3, agg=agg).add(parts[0]).add(parts[1]), Binner(3, agg=agg).add(parts[2])
    first.result(geometry=False)
    found = first.merge(pickle.loads(pickle.dumps(second.add(parts[3])))).result(geometry=False)

    groups = pd.concat(parts).groupby(Grid().cell(lon, lat, 3))
    assert found["count"].set_axis(found.cell).to_dict() == groups.size().to_dict()
    for name, wanted in agg.items():
        for statistic in wanted:
            np.testing.assert_allclose(found[f"{name}_{statistic}"], groups[name].agg(statistic), atol=1e-12)

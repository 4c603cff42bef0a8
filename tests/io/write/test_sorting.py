import threading

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from healpoly._io.write import sorting


def sorted_in_small_pages(tables, folder):
    with pytest.MonkeyPatch.context() as patch:
        sizes = {"_PAGE_BYTES": 100, "_SHORTEST_RUN": 600, "_PAGES_AT_ONCE": 2, "_FEWEST_ROWS": 7}
        for name, size in sizes.items():
            patch.setattr(sorting, name, size)
        return list(sorting.sorted_by_cell(tables, folder / "sorting"))


@given(
    st.lists(st.integers(0, 150), min_size=1, max_size=6),
    st.sampled_from([1, 3, 50, 2**63 - 1]),
    st.sampled_from([0, 2**62]),
    st.sampled_from([np.array, np.sort, lambda cells: np.sort(cells)[::-1]]),
)
def test_the_sort_is_arrows_stable_one(tmp_path_factory, lengths, bound, leap, arranged):
    random, rows = np.random.default_rng(lengths), sum(lengths)
    cells = arranged(random.integers(0, bound, rows) | random.integers(0, 2, rows) * leap)
    whole = pa.table({"row": pa.array(np.arange(rows)).cast(pa.string()), "cell": cells})
    tables = [whole.slice(stop - length, length) for length, stop in zip(lengths, np.cumsum(lengths))]
    empty, *groups = sorted_in_small_pages(tables, tmp_path_factory.mktemp("sort"))
    assert len(empty) == 0 and pa.concat_tables([empty, *groups]).equals(whole.sort_by("cell"))
    assert [len(group) for group in groups] == [min(7, rows - start) for start in range(0, rows, 7)]


@pytest.mark.parametrize("bound", [1, 2**60])
def test_the_sort_holds_a_small_part_of_the_rows(tmp_path, monkeypatch, bound):
    monkeypatch.setattr(sorting, "_PAGE_BYTES", 8 << 10)
    monkeypatch.setattr(sorting, "_SHORTEST_RUN", 1 << 20)
    random, before = np.random.default_rng(0), pa.total_allocated_bytes()
    tables = (pa.table({"cell": random.integers(0, bound, 40_000)}) for _ in range(100))
    held = [pa.total_allocated_bytes() - before for _ in sorting.sorted_by_cell(tables, tmp_path / "sorting")]
    assert 0 < max(held) < 100 * 40_000 * 8 / 8


def test_the_sort_keeps_to_one_thread_if_told(tmp_path, monkeypatch):
    monkeypatch.setenv("HEALPOLY_THREADS", "1")
    used, ordered = set(), sorting._ordered
    monkeypatch.setattr(
        sorting, "_ordered", lambda *given: used.add(threading.get_ident()) or ordered(*given)
    )
    found = pa.concat_tables(sorted_in_small_pages([pa.table({"cell": np.arange(300)[::-1]})], tmp_path))
    assert found["cell"].to_pylist() == list(range(300)) and used == {threading.get_ident()}

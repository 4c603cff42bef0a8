"""Order tables by cell out of core, on DuckDB.

DuckDB sees only columns named c0, c1, ... and a path passed as an argument, so no text of a user's
becomes SQL. Types that it would change travel as plainer ones.
"""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from .._kernels import settings
from .._kernels.errors import HealpolyError
from .._reading.gdal_names import name_for_reading
from .carriers import Carrier
from .parquet_output import refuse_unstorable

FORMAT_VERSION = 1

_MEMORY = 10**9  # bytes
_ROW_GROUPS = 1000  # about, within the bounds below: a query reads whole ones
_FEWEST_ROWS, _MOST_ROWS = 4096, 65536
_GROUP_BYTES = 16 << 20  # DuckDB holds whole pages, and so fewer rows where they are wide
_ROWS_HELD = 8 * 2048  # DuckDB works on 2,048 rows at a time, and each thread holds them several times over


class _Spilled(NamedTuple):
    rows: int
    row_bytes: int  # the mean in the table with the widest rows


def sorted_by_cell(tables: Iterable[pa.Table], scratch: Path) -> Generator[pa.Table]:
    """An empty table, and then one for each row group. Rows of one cell keep their order."""
    tables = iter(tables)
    first = next(tables)
    refuse_unstorable(first.schema, "the sort passes through Parquet, so write .csv without --sort")
    carrier = Carrier(first.schema)
    scratch.mkdir()
    spilled = _spill(map(carrier.packed, itertools.chain([first], tables)), scratch / "rows.parquet")
    yield carrier.unpacked(carrier.packed(first).slice(0, 0))
    with name_for_reading(scratch) as folder:  # DuckDB too takes only names in UTF-8
        key = carrier.name_of("cell")
        yield from map(carrier.unpacked, _sorted(Path(folder), key, spilled))


def _spill(tables: Iterator[pa.Table], path: Path) -> _Spilled:
    first, rows, widest = next(tables), 0, 1
    with (
        pa.OSFile(bytes(path), "w") as file,
        pq.ParquetWriter(file, first.schema, use_dictionary=False, write_statistics=False) as writer,
    ):
        for table in itertools.chain([first], tables):
            row_bytes = max(table.nbytes // max(len(table), 1), 1)
            writer.write_table(table, row_group_size=min(_MOST_ROWS, 1 + _GROUP_BYTES // row_bytes))
            rows += len(table)
            widest = max(widest, row_bytes) if len(table) else widest
    return _Spilled(rows, widest)


def _sorted(folder: Path, key: str, spilled: _Spilled) -> Iterator[pa.Table]:
    import duckdb

    per_thread = spilled.row_bytes * _ROWS_HELD
    options: dict[str, str | bool | int | float | list[str]] = {
        "memory_limit": f"{max(_MEMORY, per_thread)}B",
        "temp_directory": str(folder),
        "threads": max(1, min(settings.thread_count(), 4, _MEMORY // per_thread)),
        "autoinstall_known_extensions": False,
    }
    group = min(spilled.rows // _ROW_GROUPS, _MOST_ROWS, 8 * _GROUP_BYTES // spilled.row_bytes)
    try:
        with duckdb.connect(config=options) as database, ExitStack() as cleanup:
            cleanup.callback(database.interrupt)  # after Ctrl-C, closing would wait for the query to end
            database.execute("SET enable_progress_bar = false")
            database.execute("SET arrow_large_buffer_size = true")
            path = _literal_path(folder / "rows.parquet")
            rows = database.read_parquet(path, file_row_number=True, hive_partitioning=False)
            rows = rows.order(f"{key}, file_row_number").select("* EXCLUDE (file_row_number)")
            for batch in rows.to_arrow_reader(max(group, _FEWEST_ROWS)):
                yield pa.Table.from_batches([batch])
    except (duckdb.Error, OSError) as error:
        cause = str(error).splitlines()[0]
        if "Out of Memory" in cause and "temp" not in cause:
            raise HealpolyError(
                f"sorting failed ({cause}): drop the widest columns, or leave out --sort"
            ) from None
        raise HealpolyError(
            f"sorting failed ({cause}). It needs about three times the output's size on disk"
        ) from None


def _literal_path(path: Path) -> str:
    """DuckDB reads a path as a glob."""
    return "".join(f"[{letter}]" if letter in "*?[" else letter for letter in str(path))

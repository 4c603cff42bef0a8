"""Text columns become numbers in formats that have types, where that loses nothing.

A column does only if every value of the whole input is written just as its number would be: so 0035,
1.50 and a late "n/a" all keep it text. That is known only at the end, so the rows wait on disk.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Generator, Iterable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

_WHOLE = r"^(0|-?[1-9][0-9]{0,14})$"
_PLAIN = r"^-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?$"


def with_number_columns(
    tables: Iterable[pa.Table], scratch: Path, kept: Collection[str]
) -> Generator[pa.Table]:
    """The ``kept`` columns stay text in any case."""
    tables = iter(tables)
    first = next(tables)
    kinds = {
        place: pa.null()
        for place, field in enumerate(first.schema)
        if field.type == pa.string() and field.name not in kept
    }
    scratch.mkdir()
    path, options = scratch / "rows.arrow", pa.ipc.IpcWriteOptions(compression="lz4")
    with (
        pa.OSFile(bytes(path), "w") as file,
        pa.ipc.new_stream(file, first.schema, options=options) as waiting,
    ):
        for table in tables:
            waiting.write_table(table)
            kinds = {place: _widened(kind, table.column(place)) for place, kind in kinds.items()}
    numeric = {place: kind for place, kind in kinds.items() if kind in (pa.int64(), pa.float64())}
    with pa.OSFile(bytes(path)) as file:
        for table in itertools.chain(
            [first], (pa.Table.from_batches([each]) for each in pa.ipc.open_stream(file))
        ):
            for place, kind in numeric.items():
                table = table.set_column(
                    place, table.field(place).name, _present(table.column(place)).cast(kind)
                )
            yield table
    path.unlink()


def _present(text: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.if_else(pc.equal(text, ""), pa.scalar(None, text.type), text)


def _widened(kind: pa.DataType, text: pa.ChunkedArray) -> pa.DataType:
    if kind == pa.string() or not len(text := _present(text).drop_null()):
        return kind
    if pc.all(pc.match_substring_regex(text, _WHOLE)).as_py():
        return pa.int64() if kind == pa.null() else kind
    if pc.all(pc.match_substring_regex(text, _PLAIN)).as_py():
        spelled = text.cast(pa.float64()).cast(pa.string())
        same = pc.or_(pc.equal(spelled, text), pc.equal(pc.binary_join_element_wise(spelled, ".0", ""), text))
        if pc.all(same).as_py():
            return pa.float64()
    return pa.string()

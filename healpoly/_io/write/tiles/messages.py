"""Protocol buffers, a whole column of messages at a time: each row of an Arrow array holds one."""

from __future__ import annotations

from typing import Union

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...._tables.arrow import from_numpy, to_numpy

BYTES = pa.large_binary()
WHOLE, DOUBLE, _WITH_LENGTH = 0, 1, 2  # how a field is stored

Part = Union[pa.Array, bytes]  # bytes stand in every row


def key(field: int, storage: int) -> bytes:
    return bytes([field << 3 | storage])


def zigzag(numbers: np.ndarray) -> np.ndarray:
    """Turn 0, −1, 1, −2, ... into 0, 1, 2, 3, ..., so that small negative numbers stay short."""
    return (numbers << 1 ^ numbers >> 63).view(np.uint64)


def varints(*columns: np.ndarray) -> pa.Array:
    """Give each row's numbers in turn, seven bits to a byte. The eighth says that another byte follows."""
    letters, used = [], []
    for column in columns:
        rest = column.astype(np.min_scalar_type(int(column.max(initial=0))))
        goes_on = np.ones(len(column), bool)
        while True:
            used.append(goes_on)
            low, rest = rest.astype(np.uint8), rest >> 7
            goes_on = rest > 0
            letters.append(low | goes_on.view(np.uint8) << 7)
            if not goes_on.any():
                break
    sizes = sum(used, np.zeros(len(columns[0]), np.int64))
    return from_bytes(np.stack(letters, axis=1)[np.stack(used, axis=1)], sizes)


def from_bytes(letters: np.ndarray, sizes: np.ndarray) -> pa.Array:
    offsets = np.append(0, np.cumsum(sizes))
    return pa.Array.from_buffers(BYTES, len(sizes), [None, pa.py_buffer(offsets), pa.py_buffer(letters)])


def joined(*parts: Part) -> pa.Array:
    """Join the parts row by row. A missing part adds nothing."""
    arrays = [_scalar(part) if isinstance(part, bytes) else part for part in (*parts, b"")]
    return pc.binary_join_element_wise(*arrays, null_handling="replace")


def field(number: int, content: pa.Array) -> pa.Array:
    """Give the field that holds text, packed numbers or another message."""
    sizes = to_numpy(pc.binary_length(content), np.int64)
    return joined(key(number, _WITH_LENGTH), varints(sizes), content)


def joined_in_runs(rows: pa.Array, sizes: np.ndarray) -> pa.Array:
    """Give a row for each run of so many rows."""
    runs = pa.LargeListArray.from_arrays(from_numpy(np.append(0, np.cumsum(sizes))), rows)
    return pc.binary_join(runs, _scalar(b""))


def _scalar(value: bytes) -> pa.Scalar:
    """``pa.scalar`` would import pandas."""
    return from_bytes(np.frombuffer(value, np.uint8), np.array([len(value)]))[0]

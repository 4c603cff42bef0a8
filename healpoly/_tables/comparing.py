"""A condition on an Arrow column, compared by the column's type."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.errors import HealpolyError
from .arrow import is_text
from .conditions import Condition
from .limits import limit_of


def holds(condition: Condition, array: pa.Array, met: set[str] | None = None) -> np.ndarray:
    """A time without an offset is compared with the clock of the column's own zone. Text goes by spelling."""
    if pa.types.is_nested(getattr(array, "storage", array).type):
        raise HealpolyError(
            f"column {condition.column!r} is of type {array.type}, whose values cannot be compared: "
            "give the condition a column of plain values"
        )
    array = getattr(array, "storage", array) if array.type != pa.uuid() else _as_text(array)
    if pa.types.is_time(array.type):
        return _holds_by_the_clock(condition, array, met)
    if is_text(array.type):
        array = array.cast(pa.large_string()).dictionary_encode()
    if pa.types.is_dictionary(array.type):  # each distinct value is tested once, and null last
        values = pa.concat_arrays([array.dictionary, pa.nulls(1, array.dictionary.type)])
        found = _holds_plainly(condition, values, met)
        return found[array.indices.cast(pa.int64()).fill_null(-1).to_numpy()]
    return _holds_plainly(condition, array, met)


def _holds_by_the_clock(condition: Condition, array: pa.Array, met: set[str] | None) -> np.ndarray:
    texts = {"": ""} if "" in condition.values else {}  # by their microseconds since midnight
    for limit in map(limit_of, filter(None, condition.values)):
        if limit.clock is None:
            raise condition.misfit("times of day", limit.text, ": write it as 18:05")
        texts[str(limit.clock)] = limit.text
    clocks = array.cast(pa.time64("us"), safe=False).view(pa.int64())
    met_clocks: set[str] = set()
    found = _holds_plainly(condition._replace(values=tuple(texts)), clocks, met_clocks)
    if met is not None:
        met.update(texts[clock] for clock in met_clocks)
    return found


def _holds_plainly(condition: Condition, array: pa.Array, met: set[str] | None) -> np.ndarray:
    kind, missing = array.type, array.is_null().to_numpy(zero_copy_only=False)
    if array.null_count == len(array):  # of a type that says nothing
        return np.full(len(array), ("" in condition.values) != (condition.operator == "!="))
    spans = (limit_of(value).span for value in condition.values)
    if getattr(kind, "tz", None) and not any(span and span.has_zone for span in spans):
        array = pc.local_timestamp(array)
    elif array.null_count and (pa.types.is_integer(kind) or pa.types.is_boolean(kind)):
        array = array.fill_null(pa.scalar(0).cast(kind))  # or they would become floats or objects
    return condition.holds(array.to_numpy(zero_copy_only=False), missing, met)


def _as_text(uuids: pa.Array) -> pa.Array:
    return pa.array([each and str(each) for each in uuids.to_pylist()], pa.string())

"""A table's column of times, found unaided, and cut down to periods."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from .._errors import HealpolyError
from .._statistics.periods import period_starts
from .arrow import Table, array_of, from_numpy, is_text
from .kinds import names_of
from .names import listing

ROWS_LOOKED_AT = 1000
NOT_A_TIME = "is not a date or time in ISO 8601, such as 2020-03-31 or 2020-03-31T14:00"


def find_time_column(table: Table, cure: str) -> str:
    """By its type, or by the ISO 8601 text of the first rows."""
    head = table[:ROWS_LOOKED_AT] if isinstance(table, pa.Table) else table.iloc[:ROWS_LOOKED_AT]
    names = names_of(head)
    found = [name for name in names if names.count(name) == 1 and _holds_times(head, name)]
    if len(found) > 1:
        raise HealpolyError(f"several columns hold times, {listing(found)}: {cure}")
    if not found:
        raise HealpolyError(
            f"no column holds times, or text in ISO 8601 such as 2020-03-31, among {listing(names)}: "
            f"convert it, or {cure}"
        )
    return found[0]


def _holds_times(table: Table, name: str) -> bool:
    if not isinstance(table, pa.Table) and table[name].dtype == object:
        from pandas.api.types import infer_dtype

        if infer_dtype(table[name]) not in ("string", "date", "datetime"):
            return False
    elif not isinstance(table, pa.Table) and table[name].dtype.name.startswith(
        ("geometry", "complex", "float")
    ):
        return False
    array = _decoded(array_of(table, name))
    if not is_text(array.type):
        return _is_moment(array.type)
    times, bad = parsed_times(array, "day")
    return len(times) - times.null_count > bad.sum()


def periods_of(array: pa.Array, every: str, name: str) -> pa.Array:
    """The start of each time's period, by the calendar of its own zone. Only an hour keeps the zone."""
    import pyarrow.compute as pc  # slow to import

    array = _decoded(array)
    if is_text(array.type):
        text, (array, bad) = array, parsed_times(array, every)
        if bad.any():
            raise HealpolyError(
                f"{text[bad.argmax()].as_py()!r:.60} in column {name!r} {NOT_A_TIME}: convert it"
            )
    if array.null_count == len(array) and not getattr(array.type, "tz", None):
        return pa.nulls(len(array))  # of no type, to agree with any that follows
    if not _is_moment(array.type):
        raise HealpolyError(f"column {name!r} is of type {array.type}, not a date or time: convert it to one")
    zone = getattr(array.type, "tz", None)
    clock = (pc.local_timestamp(array) if zone else array).to_numpy(zero_copy_only=False)
    starts = period_starts(clock, every)
    if zone and every == "hour":  # one comes twice where summer time ends
        starts = (array.to_numpy(zero_copy_only=False) - (clock - starts)).astype("datetime64[s]")
    kind = pa.timestamp("s", zone if every == "hour" else None)
    return from_numpy(starts.view(np.int64), np.isnat(starts)).view(kind)


def parsed_times(text: pa.Array, every: str) -> tuple[pa.Array, np.ndarray]:
    """The times, and where the text is none. A date is as written, and an hour with an offset is in UTC."""
    import pyarrow.compute as pc  # slow to import

    from .number_text import without_missing
    from .time_text import ZoneSurvey, as_times, look_like_times, not_times

    text = pc.utf8_trim_whitespace(without_missing(text))
    times, kind = pc.if_else(look_like_times(text), text, None), pa.timestamp("us")
    if every == "hour":
        survey = ZoneSurvey()
        survey.add(times.drop_null()[:1])
        kind = pa.timestamp("us", "UTC") if any(survey.zones) else kind
    else:
        times = pc.utf8_slice_codeunits(times, 0, len("2020-03-31"))
    try:
        times = as_times(times, kind)
    except pa.ArrowInvalid:
        times = as_times(pc.if_else(pa.array(not_times(times, kind)), None, times), kind)
    return times, pc.and_(times.is_null(), text.is_valid()).to_numpy(zero_copy_only=False)


def _decoded(array: pa.Array) -> pa.Array:
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array


def _is_moment(kind: pa.DataType) -> bool:
    return pa.types.is_timestamp(kind) or pa.types.is_date(kind)

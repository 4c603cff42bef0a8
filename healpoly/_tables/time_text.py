"""Times in ISO 8601, which go by the instant and not by their letters."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CLOCK = r"[T ][0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?"
_TIME = rf"^{_DATE}(?:(?P<clock>{_CLOCK}) ?(?P<zone>Z|UTC|[-+][0-9]{{2}}(?::?[0-9]{{2}})?)?)?$"


class ZoneSurvey:
    """What the texts of a column have in common."""

    def __init__(self) -> None:
        self.all_are_times = True
        self.zones: set[str] = set()  # "" for a time without one

    def add(self, text: pa.Array) -> None:
        found = pc.extract_regex(text.drop_null(), _TIME)
        self.all_are_times &= not found.null_count
        _, zone = found.drop_null().flatten()
        self.zones.update(zone.unique().to_pylist())

    def common_type(self, unit: str) -> pa.DataType | None:
        """None where only text can hold them all."""
        if not self.all_are_times or ("" in self.zones and len(self.zones) > 1):
            return None
        if self.zones <= {""}:
            return pa.timestamp(unit)
        zone = next(iter(self.zones))
        is_one_offset = len(self.zones) == 1 and ":" in zone and zone[1:] != "00:00"
        return pa.timestamp(unit, zone if is_one_offset else "UTC")


def look_like_times(text: pa.Array) -> pa.Array:
    return pc.match_substring_regex(text, _TIME)


def as_times(text: pa.Array, kind: pa.DataType) -> pa.Array:
    """Digits beyond the microsecond are cut."""
    try:
        return text.cast(kind)
    except pa.ArrowInvalid:
        for pattern, replacement in ((" ?UTC$", "Z"), (" ([-+Z])", r"\1"), (r"(\.[0-9]{6})[0-9]+", r"\1")):
            text = pc.replace_substring_regex(text, pattern, replacement)
        return text.cast(kind)


def not_times(text: pa.Array, kind: pa.DataType) -> np.ndarray:
    """Where ``as_times`` fails."""

    def fails(part: pa.Array) -> list[bool]:
        try:
            as_times(part, kind)
            return [False] * len(part)
        except pa.ArrowInvalid:
            half = len(part) // 2
            return fails(part[:half]) + fails(part[half:]) if half else [True]

    coded = text.dictionary_encode()
    return np.array([*fails(coded.dictionary), False])[coded.indices.fill_null(-1).to_numpy()]

"""Coordinates, and other numbers without a unit, as people write them."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.values.number_forms import PLAIN_SIGNS
from .._core.values.numbers import DecimalMark, NumberReader
from .text_arrays import plain_numbers, shaped, without_missing

_PLAIN = r"^-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
_AMBIGUOUS = r"^[-+]?[1-9][0-9]{0,2}%s[0-9]{3}$"  # 1.234 and 1,234
_NUMBER = r"([0-9]+(?:[.,][0-9]*)?)"
_ANGLE = re.compile(
    rf"""([NSEW])?\s*([-+])?\s*{_NUMBER}\s*[°D:]?
    (?:\s*(?<![0-9.,]){_NUMBER}\s*['M:]?(?:\s*(?<![0-9.,]){_NUMBER}\s*(?:"|'')?)?)?\s*([NSEW])?""",
    re.VERBOSE,
)


class Parsed(NamedTuple):
    values: np.ndarray  # NaN where missing or bad
    bad: np.ndarray | None
    cause: str  # of the first bad value


def decimal_mark_in(values: list[str], degrees: bool) -> str:
    """Give the mark that the values show beyond doubt, or "". Degrees have no thousands."""
    found = set()
    for value in values:
        shape = re.fullmatch(r"[^0-9.,]{0,3}[0-9]+([.,])[0-9]+[^0-9.,]{0,3}", value.strip())
        if shape and (degrees or not re.match(_AMBIGUOUS % "[.,]", value.strip())):
            found.add(shape[1])
    return found.pop() if len(found) == 1 else ""


def parse(text: pa.Array, decimal: DecimalMark, hemispheres: str = "") -> Parsed:
    """``hemispheres`` is "EW" or "NS" for degrees, which may then have letters, minutes and seconds."""
    if (hemispheres or decimal.mark == ".") and (values := plain_numbers(text)) is not None:
        return Parsed(values, None, "")
    if hemispheres:
        return _degrees(without_missing(text), hemispheres)
    texts = shaped(text)
    numbers = NumberReader(decimal).read(texts)
    is_dressed = [bool(unit) or b"(" in shape for unit, shape in zip(numbers.units, texts.shapes)]
    numbers = numbers._replace(is_unreadable=numbers.is_unreadable | np.array(is_dressed, bool)[texts.codes])
    bad = numbers.bad
    if not bad.any():
        return Parsed(numbers.values, None, "")
    return Parsed(np.where(bad, np.nan, numbers.values), bad, numbers.cause)


def _degrees(text: pa.Array, hemispheres: str) -> Parsed:
    """Plain values are read by Arrow, and the rest one by one."""
    pointed = pc.replace_substring(text, ",", ".")
    plain = pc.match_substring_regex(pointed, _PLAIN)
    numbers = pc.cast(pc.if_else(plain, pointed, None), pa.float64())
    values = numbers.to_numpy(zero_copy_only=False, writable=True)
    rest = np.flatnonzero(~plain.fill_null(True).to_numpy(zero_copy_only=False))
    if not len(rest):
        return Parsed(values, None, "")

    odd = text.take(rest).dictionary_encode()
    read = [_angle(spelling, hemispheres) for spelling in odd.dictionary.to_pylist()]
    index = odd.indices.to_numpy()
    values[rest] = np.array([math.nan if isinstance(each, str) else each for each in read])[index]
    causes = np.array([each if isinstance(each, str) else "" for each in read])[index]
    bad = np.zeros(len(values), bool)
    bad[rest] = causes != ""
    return Parsed(values, bad, str(causes[bad[rest].argmax()])) if bad.any() else Parsed(values, None, "")


def _angle(text: str, hemispheres: str) -> float | str:
    text = text.translate(PLAIN_SIGNS).upper()
    if re.match(_PLAIN, plain := text.replace(",", ".").removeprefix("+")):
        return float(plain)
    found = _ANGLE.fullmatch(text) if len(text) < 100 else None
    if not found:
        return "is not a coordinate"
    before, sign, *numbers, after = found.groups()
    parts = [float(number.replace(",", ".")) for number in numbers if number]
    letter = before or after or hemispheres[0]
    if (before and after) or (sign and (before or after)):
        return "has two signs"
    if letter not in hemispheres:
        return "is on the other axis: the columns may be swapped"
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return "has impossible minutes or seconds"
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if sign == "-" or letter == hemispheres[1] else degrees

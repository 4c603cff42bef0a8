"""Numbers and coordinates as people write them. Plain values are read by Arrow, and the rest one by one."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.hints import Hint
from .._core.times.dates import MISSING
from .arrow import from_texts, to_numpy

_PLAIN = r"^-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
_AMBIGUOUS = r"^[-+]?[1-9][0-9]{0,2}%s[0-9]{3}$"  # 1.234 and 1,234
_SIGNS = str.maketrans("−–—‐‑﹣’′‘´”″“º˚", "------''''\"\"\"°°")
_SIGNS.update({0xFEE0 + code: code for code in range(0x21, 0x7F)})  # the full-width forms of East Asian text
_NUMBER = r"([0-9]+(?:[.,][0-9]*)?)"
_ANGLE = re.compile(
    rf"""([NSEW])?\s*([-+])?\s*{_NUMBER}\s*[°D:]?
    (?:\s*(?<![0-9.,]){_NUMBER}\s*['M:]?(?:\s*(?<![0-9.,]){_NUMBER}\s*(?:"|'')?)?)?\s*([NSEW])?""",
    re.VERBOSE,
)


class DecimalMark(NamedTuple):
    """A file's decimal mark: "" where it is not known. ``stated`` is true where the user gave it."""

    mark: str = "."
    stated: bool = False


class Parsed(NamedTuple):
    values: np.ndarray  # NaN where missing or bad
    bad: np.ndarray | None
    cause: str  # of the first bad value


def without_missing(text: pa.Array) -> pa.Array:
    """Trim the text, and put null for every spelling of a missing number."""
    text = pc.utf8_trim_whitespace(text)
    return pc.if_else(pc.is_in(pc.utf8_lower(text), from_texts(MISSING)), pa.nulls(1, text.type)[0], text)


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
    point_is_decimal = bool(hemispheres) or decimal.mark == "."
    if point_is_decimal:
        try:
            return Parsed(to_numpy(text.cast(pa.float64())), None, "")
        except pa.ArrowInvalid:
            pass
    text = without_missing(text)
    pointed = pc.replace_substring(text, ",", ".") if hemispheres or decimal.mark == "," else text
    plain = pc.match_substring_regex(pointed, _PLAIN)
    if not point_is_decimal:
        plain = pc.and_not(plain, pc.match_substring_regex(text, _AMBIGUOUS % r"\."))
    values = pc.cast(pc.if_else(plain, pointed, None), pa.float64()).to_numpy(
        zero_copy_only=False, writable=True
    )
    rest = np.flatnonzero(~plain.fill_null(True).to_numpy(zero_copy_only=False))
    if not len(rest):
        return Parsed(values, None, "")

    odd = text.take(rest).dictionary_encode()
    spellings = odd.dictionary.to_pylist()
    # 1,234,567 or 1,234.5 anywhere in the column settles what 1,234 means.
    grouped = "[0-9][%s][0-9]{3}[.,][0-9]" % ("," if decimal.mark == "." else ".")
    if decimal.mark and any(re.search(grouped, spelling) for spelling in spellings):
        decimal = DecimalMark(decimal.mark, True)
    read = [_angle(each, hemispheres) if hemispheres else _number(each, decimal) for each in spellings]
    index = odd.indices.to_numpy()
    values[rest] = np.array([math.nan if isinstance(each, str) else each for each in read])[index]
    causes = np.array([each if isinstance(each, str) else "" for each in read])[index]
    bad = np.zeros(len(values), bool)
    bad[rest] = causes != ""
    return Parsed(values, bad, str(causes[bad[rest].argmax()])) if bad.any() else Parsed(values, None, "")


def _number(text: str, decimal: DecimalMark) -> float | str:
    """Give the value, or what is wrong with it."""
    text = text.translate(_SIGNS)
    if re.match(_AMBIGUOUS % "[.,]", text):
        if decimal.mark not in text or not decimal.mark:
            if not decimal.stated:
                return f"is ambiguous between decimals and thousands: {Hint.NAME_DECIMAL}"
            return float(re.sub("[.,]", "", text))
    elif grouped := re.fullmatch(
        r"([-+]?[1-9][0-9]{0,2}([.,'\s])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?", text
    ):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    text = text.replace(",", ".").removeprefix("+")
    return float(text) if re.match(_PLAIN, text) or text.lower() in ("inf", "-inf") else "is not a number"


def _angle(text: str, hemispheres: str) -> float | str:
    text = text.translate(_SIGNS).upper()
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

"""What kind of values a column of text holds, as some of its first values show."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum

import numpy as np

from ..text_shapes import TO_SHAPE, Shaped, is_missing_word
from ..times.clocks import read_clocks
from ..times.dates import read_shaped
from .number_forms import PLAIN_SIGNS
from .numbers import DecimalMark, NumberReader

TRUTHS = {"true": True, "false": False, "t": True, "f": False}
CODE = "^0[0-9]|^[0-9]+[eE][0-9]"  # such as 0035 or 1E5, which only looks like a number
VALUES_LOOKED_AT = 1000

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_LIKE_A_DATE = re.compile(
    r"\d{1,4}(?P<gap>[-/. ])\d{1,2}(?P=gap)\d{1,4}\b(?![-/.]\d)|\d{1,2}/\d{1,2}$|q[1-4]\W*\d{2,4}$"
    rf"|\d{{1,2}}\W{{0,2}}(?:{_MONTH}\W{{0,2}}\d\d|[^\W\d]{{3,10}}\W{{1,2}}\d{{4}}$)|{_MONTH}\W{{1,2}}\d{{1,2}}\b"
    rf"|.{{1,30}}\b{_MONTH}\W{{1,2}}\d{{1,2}}\W{{1,2}}\d{{4}}$",
    re.IGNORECASE,
)
_LIKE_A_NUMBER = re.compile(
    r"(?:\W{1,3}|(?:[^\W\d]{1,3}|[a-z]{4,7})[.$ ]\W{0,2})?\d[\d.,' ]*(?P<tail>.{0,20})"
)
_NAME = re.compile(r"[A-Z][a-z]+ \w")  # as in 10 Downing Street
_LIKE_A_UNIT = re.compile(r"[a-z]{2}|^[kKmM]$|^[kKMGT]B$")


class Holds(Enum):
    """The values are for messages."""

    NOTHING = "no values"  # but words such as NA
    NUMBERS = "numbers"
    TRUTHS = "true and false"
    TIMES = "times"
    CLOCKS = "times of day"
    UNREAD = "amounts or dates in a form that healpoly does not read"  # as 1.2k, or 7/1/62 without a format
    WORDS = "words or codes"


def holding(sample: Sequence[str], time_format: str | None = None) -> Holds:
    """Go by most of the values, so that a stray word does not make a column of words."""
    present = [text.strip() for text in sample if not is_missing_word(text)]
    if not present:
        return Holds.NOTHING
    texts = Shaped.of(present)
    numbers = np.count_nonzero(~NumberReader(DecimalMark()).read(texts).is_unreadable)
    times = max(np.count_nonzero(~read_shaped(texts, form).unreadable) for form in {None, time_format})
    half = len(present) / 2
    if times > numbers and times > half:  # years may stand beside dates
        return Holds.TIMES
    if numbers >= half:
        return Holds.NUMBERS
    if np.count_nonzero(~read_clocks(texts)[1]) > half:
        return Holds.CLOCKS
    truths = [text for text in present if text.lower() in TRUTHS]
    are_letters = all(len(text) == 1 for text in present)  # such as F and M, or grades
    if len(truths) == len(present) or (len(truths) > half and not are_letters):
        return Holds.TRUTHS
    return Holds.WORDS if go_by_spelling(present) else Holds.UNREAD


def look_like_dates(texts: Sequence[str]) -> bool:
    return 2 * sum(bool(_LIKE_A_DATE.match(text.strip())) for text in texts) > len(texts)


def go_by_spelling(texts: Sequence[str]) -> bool:
    """Tell whether the alphabet gives these their true order: they are words, or codes of one pattern."""
    if look_like_dates(texts):
        return False
    matches = [_LIKE_A_NUMBER.fullmatch(text.translate(PLAIN_SIGNS)) for text in texts]
    amounts = [match for match in matches if match and not _NAME.match(match["tail"])]
    if 2 * len(amounts) <= len(texts):
        return True
    tails = {re.sub(r"\d", "", match["tail"]).strip() for match in amounts}
    are_ids = len(set(map(len, texts))) == 1 and len(texts[0]) > 5 and all(map(str.isalnum, texts))
    if are_ids:
        return True
    if len(tails) > 1 and any(map(_LIKE_A_UNIT.search, tails)):  # such as 5 days and 3 weeks
        return False
    patterns = {re.sub(r"[^\W\d]+", "x", match[0]).encode().translate(TO_SHAPE) for match in amounts}
    return len(patterns) == 1 and not re.match(rb"[-(]|.*-$", patterns.pop())


def read_truths(texts: Shaped) -> tuple[np.ndarray, np.ndarray]:
    """Give 1, 0, or NaN for no value; and the rows that hold something else."""
    words = [shape.decode(errors="replace").strip().lower() for shape in texts.shapes]
    values = np.array([TRUTHS.get(word, np.nan) for word in words], np.float64)
    is_bad = np.array([word not in TRUTHS and not is_missing_word(word) for word in words], bool)
    return values[texts.codes], is_bad[texts.codes]

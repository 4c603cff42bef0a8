"""Text in the form that numbers and times are read from.

A text's *shape* is the text with every digit made 0, such as "$0,000.00" or "00/00/0000". A column has few
shapes. So each shape is matched once, which tells where its digits are, and all its rows are then read at
once, digit by digit.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Union

import numpy as np

MISSING = ["", *r"na n/a n.a. #n/a #na <na> nan null (null) none nil \n #nv - -- – — ? .".split()]  # noqa: SIM905
TO_SHAPE = bytes.maketrans(b"123456789", b"0" * 9)
LONGEST_SHAPE = 100  # bytes: longer text is no number and no time

Rows = Union[np.ndarray, slice]


class Shaped(NamedTuple):
    """Row i begins at ``letters[starts[i]]``, in UTF-8, and has the shape ``shapes[codes[i]]``."""

    letters: np.ndarray
    starts: np.ndarray
    shapes: Sequence[bytes]
    codes: np.ndarray

    @classmethod
    def of(cls, texts: Iterable[object]) -> Shaped:
        """Take Python's strings. None is missing, and a number is taken as it is written."""
        encoded = [b"" if text is None else str(text).encode(errors="replace") for text in texts]
        shapes: dict[bytes, int] = {}
        codes = [shapes.setdefault(text.translate(TO_SHAPE), len(shapes)) for text in encoded]
        starts = np.cumsum([0, *map(len, encoded)])[:-1]
        letters = np.frombuffer(b"".join(encoded), np.uint8)
        return cls(letters, starts, list(shapes), np.array(codes, np.int64))

    def by_shape(self) -> Iterator[tuple[bytes, Rows]]:
        """Give each shape with its rows."""
        if len(self.shapes) == 1:
            return zip(self.shapes, [slice(None)])
        narrow_codes = self.codes.astype(np.min_scalar_type(len(self.shapes)))  # which sort quickest
        ends = np.cumsum(np.bincount(narrow_codes, minlength=len(self.shapes)))
        return zip(self.shapes, np.split(np.argsort(narrow_codes, kind="stable"), ends[:-1]))

    def text_at(self, row: int) -> str:
        start = self.starts[row]
        length = len(self.shapes[self.codes[row]])
        return self.letters[start : start + length].tobytes().decode(errors="replace")


def is_missing_word(text: str) -> bool:
    """Tell whether a text stands for no number and no time, as NA does."""
    return text.strip().lower() in MISSING


def number_at(letters: np.ndarray, starts: np.ndarray, places: Iterable[int]) -> np.ndarray:
    """Give the whole number that the digits at these places make, in each row."""
    total = np.zeros(len(starts), np.int64)
    for place in places:
        total *= 10
        total += letters[place:].take(starts) & 15  # the low half of an ASCII digit
    return total


class Fields:
    """The numbers that a match finds in the rows of one shape. ``spans`` has each field's place in a row."""

    def __init__(self, match: re.Match[str], letters: np.ndarray, starts: np.ndarray) -> None:
        self.words = {name: text for name, text in match.groupdict().items() if text}
        self.spans = {name: match.span(name) for name in self.words}
        self._letters = letters
        self._starts = starts

    def number(self, name: str, default: int = 0, digits: int | None = None) -> np.ndarray:
        """``digits`` cuts or pads the field on its right, as for a fraction."""
        if name not in self.spans:
            return np.array(default, np.int64)
        places = range(*self.spans[name])[:digits]
        total = number_at(self._letters, self._starts, places)
        return total if digits is None else total * 10 ** (digits - len(places))

"""Ids as text: "c", the base cell padded with zeros, "x", and a digit 0 to 3 for each level.

"c04x0312" is a cell of level 4 in base cell 4. The letters keep spreadsheets from reading a number or a
date. Tokens sort as nested numbers do, and a cell's token starts those of its descendants and no others.
No cell, 0, is the empty text.
"""

from __future__ import annotations

import itertools
import re

import numpy as np

from ..formulas.ids import Layout, base_of

_ZERO, _LOWER_CASE = ord("0"), 0x20
_TOKEN = re.compile("[cC]([0-9]+)[xX]([0-3]*)")
_DIGITS_OF_BYTE = ["".join(digits) for digits in itertools.product("0123", repeat=4)]
_LETTERS_OF_BYTE = np.array(_DIGITS_OF_BYTE, "S4").view(np.uint32)


def encode_one(cell: int, level: int, layout: Layout) -> str:
    base, path = divmod(cell, 2 << 2 * layout.max_level)
    packed = (path << 63 - 2 * layout.max_level).to_bytes(8, "big")
    children = "".join([_DIGITS_OF_BYTE[byte] for byte in packed])[:level]
    return f"c{str(base).zfill(len(str(layout.base_cells - 1)))}x{children}"


def decode_one(token: str, layout: Layout) -> int:
    """Give a token's id, or −1 for text that is no token of this grid."""
    found = _TOKEN.fullmatch(token)
    if not found or len(found[1]) != len(str(layout.base_cells - 1)):
        return -1
    base, level = int(found[1]), len(found[2])
    if base >= layout.base_cells or level > layout.max_level:
        return -1
    return (2 * ((base << 2 * level) + int(found[2] or "0", 4)) + 1) * layout.marker(level)


def encode(cells: np.ndarray, levels: np.ndarray, layout: Layout) -> np.ndarray:
    """The cells must be valid or 0, in one dimension."""
    text = letters(cells, levels, layout)
    return text.astype(np.uint32).view(f"U{text.shape[1]}").reshape(-1)


def letters(cells: np.ndarray, levels: np.ndarray, layout: Layout) -> np.ndarray:
    """Give a row of ASCII for each token, filled up with zeros."""
    digits, deepest = len(str(layout.base_cells - 1)), int(levels.max(initial=0))
    text = np.empty((len(cells), digits + 2 + deepest), np.uint8)
    text[:, 0], text[:, digits + 1] = ord("c"), ord("x")
    base = base_of(cells, layout).astype(np.min_scalar_type(layout.base_cells))
    for place in range(digits, 0, -1):
        base, digit = np.divmod(base, 10)
        text[:, place] = digit + _ZERO
    path = (cells << 63 - 2 * layout.max_level).astype(">i8").view(np.uint8).reshape(-1, 8)
    children = _LETTERS_OF_BYTE.take(path[:, : (deepest + 3) // 4]).view(np.uint8)
    text[:, digits + 2 :] = children[:, :deepest]
    if levels.min(initial=deepest) < deepest:
        text[:, digits + 2 :] *= np.arange(deepest) < levels[:, None]
        text[cells == 0] = 0
    return text


def decode(tokens: np.ndarray, layout: Layout) -> np.ndarray:
    """Give the tokens' ids, and −1 for text that is no token of this grid."""
    digits = len(str(layout.base_cells - 1))
    longest = digits + 2 + layout.max_level
    lengths = np.char.str_len(tokens)
    width = min(max(tokens.dtype.itemsize // 4, digits + 2), longest)
    text = np.ascontiguousarray(tokens, f"U{width}").view(np.uint32).reshape(-1, width).T
    levels = lengths - digits - 2
    good = (levels >= 0) & (lengths <= longest)
    good &= (text[0] | _LOWER_CASE == ord("c")) & (text[digits + 1] | _LOWER_CASE == ord("x"))
    base = np.zeros(len(tokens), np.uint64)
    for column in text[1 : digits + 1]:
        good &= column - np.uint32(_ZERO) < 10
        base = base * np.uint64(10) + (column - np.uint32(_ZERO))
    good &= base < np.uint64(layout.base_cells)
    cells = base.astype(np.int64) << 2 * layout.max_level + 1
    for level, column in enumerate(text[digits + 2 :], start=1):
        child = (column - np.uint32(_ZERO)) * (levels >= level)
        good &= child < 4
        cells |= child.astype(np.int64) << 2 * (layout.max_level - level) + 1
    cells |= layout.marker(np.clip(levels, 0, layout.max_level).astype(np.int64))
    return np.where(good, cells, np.where(lengths == 0, 0, -1))

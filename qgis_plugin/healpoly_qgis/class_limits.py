"""Classes with round limits for a legend: of one width, or growing where the values are skewed."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

_MOST_CLASSES = 8
_SKEWED = 8  # the largest value over the median


def limits_of(values: np.ndarray, diverges: bool, are_counts: bool) -> list[tuple[float, float, str]]:
    """Give each class's limits and label. It holds its upper limit. Diverging ones have 0 in the middle."""
    if not len(values):
        return []
    are_counts = are_counts and not (values % 1).any()
    if diverges:
        tops = [
            each
            for each in _bounds(np.append(np.abs(values[values != 0]), 0), _MOST_CLASSES // 2 + 1, False)
            if each
        ]
        bounds = [*(-each for each in reversed(tops)), *tops] or [0, 0]
    else:
        bounds = _bounds(values, _MOST_CLASSES, are_counts)
    pairs = list(zip(bounds, bounds[1:]))
    firsts = [max(low + 1, values.min()) if are_counts else low for low, _ in pairs]
    between = " to " if bounds[0] < 0 else " – "
    labels = [
        between.join(map(_text, dict.fromkeys([first, high]))) for first, (_, high) in zip(firsts, pairs)
    ]
    slack = 1e-9 * max(map(abs, bounds))  # formats and saved styles round
    bounds[0], bounds[-1] = bounds[0] - slack, bounds[-1] + slack
    return list(zip(bounds, bounds[1:], labels))


def _bounds(values: np.ndarray, most_classes: int, are_counts: bool) -> list[float]:
    least, most = (float(f"{each:.11g}") for each in (values.min(), values.max()))
    if least == most:
        return [least - are_counts, most]
    if least >= 0 and most > _SKEWED * (median := np.median(values[values > 0])):
        # A kernel's rim and the slivers of overlaps come as near to 0 as they like.
        low = max(values[values > 0].min(), 0 if are_counts else median / 10)
        for digits in ((1, 2, 5), (1, 3), (1,)):
            ladder = _round_numbers(digits, low, most)
            if len(ladder) <= most_classes:
                break
        return [0, *ladder[-most_classes:]]
    least -= are_counts
    for step in _round_numbers((1, 2, 5), max((most - least) / most_classes, are_counts), 2 * (most - least)):
        first, last = math.floor(round(least / step, 9)), math.ceil(round(most / step, 9))
        if last - first <= most_classes:
            break
    return [float(f"{step * each:.14g}") for each in range(first, last + 1)]


def _round_numbers(digits: Sequence[int], low: float, high: float) -> list[float]:
    """Give these digits times powers of ten, from ``low`` on until one reaches ``high``."""
    numbers = []
    for power, digit in itertools.product(range(math.floor(math.log10(low)), 309), digits):
        if (number := float(f"{digit}e{power}")) >= low:
            numbers.append(number)
        if number >= max(low, high):
            break
    return numbers


def _text(number: float) -> str:
    whole, point, decimals = np.format_float_positional(
        abs(number), 12, fractional=False, trim="-"
    ).partition(".")
    return f"{'−' if number < 0 else ''}{int(whole):,}{point}{decimals}"

"""Colours that suit a column: classes, either side of zero, logarithmic, or even."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import cm, colormaps, colors, dates, ticker
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from .layers import Layer

_NO_VALUE, _OTHER = "#bdbdbd", "#636363"
_AMOUNTS = colors.ListedColormap(colormaps["YlOrRd"](np.linspace(0.2, 1, 256)))
_SPOTS = {
    99: ("Hot spot, 99%", "#b2182b"),
    95: ("Hot spot, 95%", "#ef8a62"),
    90: ("Hot spot, 90%", "#fddbc7"),
    0: ("Not significant", "#f4f1e4"),
    -90: ("Cold spot, 90%", "#d1e5f0"),
    -95: ("Cold spot, 95%", "#67a9cf"),
    -99: ("Cold spot, 99%", "#2166ac"),
}
_MOST_CLASSES = 12
_SKEWED = 8  # the largest value over the median
_BELOW_MEDIAN = 3  # the median over the least value that gets a colour of its own


class Classes(NamedTuple):
    label: str
    known: dict[float, tuple[str, str]]  # by value: a name and a colour
    has_others: bool = False

    def colours(self, values: np.ndarray) -> np.ndarray:
        result = np.where(np.isnan(values)[:, None], colors.to_rgba(_NO_VALUE), colors.to_rgba(_OTHER))
        for value, (_, colour) in self.known.items():
            result[values == value] = colors.to_rgba(colour)
        return result

    def add_key(self, axes: Sequence[Axes]) -> None:
        entries = [*self.known.values(), *([("Others", _OTHER)] if self.has_others else [])]
        patches = [Patch(facecolor=colour, edgecolor="0.5", linewidth=0.4) for _, colour in entries]
        names = [printable(name[:40]) for name, _ in entries]
        style: dict = {"title": textwrap.fill(printable(self.label), 17), "frameon": False, "fontsize": 9}
        if len(axes) == 1:
            key = axes[0].legend(patches, names, loc="center left", bbox_to_anchor=(1.01, 0.5), **style)
        else:
            key = axes[0].figure.legend(patches, names, loc="outside right center", **style)
        for text in (key.get_title(), *key.get_texts()):
            text.set_parse_math(False)


class Ramp(NamedTuple):
    label: str
    mappable: cm.ScalarMappable
    locator: ticker.Locator
    formatter: ticker.Formatter
    extend: str = "neither"

    def colours(self, values: np.ndarray) -> np.ndarray:
        norm = self.mappable.norm
        result = self.mappable.to_rgba(np.clip(np.nan_to_num(values), norm.vmin, norm.vmax))
        return np.where(np.isnan(values)[:, None], colors.to_rgba(_NO_VALUE), result)

    def add_key(self, axes: Sequence[Axes]) -> None:
        bar = axes[0].figure.colorbar(
            self.mappable,
            ax=axes,
            orientation="horizontal",
            shrink=0.5,
            aspect=35,
            pad=0.04,
            extend=self.extend,
        )
        bar.locator, bar.formatter = self.locator, self.formatter
        bar.minorticks_off()
        bar.set_label(printable(self.label), parse_math=False)


def scale_for(layer: Layer, label: str) -> Classes | Ramp:
    values = layer.values()
    if layer.classes is not None:
        return _of_classes(layer.classes, values, label)
    if layer.column == "confidence" and np.isin(values, list(_SPOTS)).all():
        return Classes(label, dict(_SPOTS.items()))
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    is_total, is_whole = layer.meaning.definition.empty_is_zero, not (values % 1).any()
    numbers = ticker.FuncFormatter(lambda value, _: _number_text(value))
    even = ticker.MaxNLocator(7, steps=[1, 2, 5, 10], integer=is_whole)
    if layer.is_time:
        days = dates.AutoDateLocator(maxticks=7)
        span = colors.Normalize(low, high if high > low else low + 1)
        return Ramp(label, cm.ScalarMappable(span, "viridis"), days, dates.ConciseDateFormatter(days))

    if (
        layer.column == "gi_z"
        or layer.meaning.statistic == "difference"
        or min(-low, high) > 0.1 * max(-low, high)
    ):
        reach = (float(np.quantile(np.abs(values), 0.99)) if len(values) else 0) or max(-low, high, 1)
        extend = "both" if reach < max(-low, high) else "neither"
        return Ramp(
            label, cm.ScalarMappable(colors.Normalize(-reach, reach), "RdYlBu_r"), even, numbers, extend
        )

    palette = _AMOUNTS if is_total else colormaps["viridis"]
    positive = values[values > 0]
    if low >= 0 and len(positive) and high > _SKEWED * np.median(positive):
        least = float(positive.min())
        if not is_whole:  # a smoothed value comes as near to 0 as it likes
            least = max(least, float(np.median(positive)) / _BELOW_MEDIAN)
        decades = np.log10(high / least)
        locator = ticker.LogLocator(
            subs=(1, 2, 5) if decades < 2.5 else (1,), numticks=6 if decades > 5 else 9
        )
        mappable = cm.ScalarMappable(colors.LogNorm(least, high), palette)
        return Ramp(
            f"{label}, logarithmic scale", mappable, locator, numbers, "min" if low < least else "neither"
        )
    span = colors.Normalize(low, high if high > low else low + (1 if is_whole else abs(low)))
    return Ramp(label, cm.ScalarMappable(span, palette), even, numbers)


def _of_classes(names: Sequence[str], values: np.ndarray, label: str) -> Classes:
    """The commonest get colours, in their own order."""
    counts = np.bincount(values.astype(np.int64), minlength=len(names))
    shown = sorted(
        each for each in np.argsort(-counts, kind="stable")[:_MOST_CLASSES].tolist() if counts[each]
    )
    strong_first = [*range(0, 14, 2), 16, 18, 3, 5, 7]  # without the greys, which mean none or others
    palette = [colors.to_hex(colormaps["tab20"](number)) for number in strong_first]
    known = {float(each): (names[each], colour) for each, colour in zip(shown, palette)}
    return Classes(label, known, has_others=int(np.count_nonzero(counts)) > len(shown))


def _number_text(value: float) -> str:
    if abs(value) >= 1e6 and float(f"{value:.3g}") == value and abs(value) < 1e12:
        return f"{value / 1e6:,g}M"
    return f"{value:,.12g}"


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)

"""Colours that suit a column: classes, either side of zero, logarithmic, or even."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np
from matplotlib import cm, colormaps, colors, dates, rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from ..._core.colours.labels import hotspot_part
from .layers import Categories, Layer

NO_VALUE, OTHER = "#bdbdbd", "#636363"
# What lies below a logarithmic scale, as 0 does, gets a colour of its own.
_AMOUNTS = colors.ListedColormap(colormaps["YlOrRd"](np.linspace(0.2, 1, 256))).with_extremes(under="#fffbd5")
_MEASURES = colormaps["viridis"].with_extremes(under="#1c0022")
_SPOTS = {
    99: ("Hot spot, 99%", "#b2182b"),
    95: ("Hot spot, 95%", "#ef8a62"),
    90: ("Hot spot, 90%", "#fddbc7"),
    0: ("Not significant", "#f4f1e4"),
    -90: ("Cold spot, 90%", "#d1e5f0"),
    -95: ("Cold spot, 95%", "#67a9cf"),
    -99: ("Cold spot, 99%", "#2166ac"),
}
_MOST_CLASSES, _CLASSES_PER_COLUMN = 12, 24
_SKEWED = 8  # the largest value over the median
_LOWEST_SHARE = 0.03  # of the values may lie below a logarithmic scale, if they trail off far below the rest
_LETTER_WIDTH = 0.64  # of a digit, in its font's size


class Classes(NamedTuple):
    label: str
    known: dict[float, tuple[str, str]]  # by value: a name and a colour
    has_others: bool = False

    def colours(self, values: np.ndarray) -> np.ndarray:
        result = np.where(np.isnan(values)[:, None], colors.to_rgba(NO_VALUE), colors.to_rgba(OTHER))
        for value, (_, colour) in self.known.items():
            result[values == value] = colors.to_rgba(colour)
        return result

    def add_key(self, axes: Sequence[Axes]) -> None:
        entries = [*self.known.values(), *([("Others", OTHER)] if self.has_others else [])]
        patches = [Patch(facecolor=colour, edgecolor="0.5", linewidth=0.4) for _, colour in entries]
        names = [printable(name[:40]) for name, _ in entries]
        style: dict = {"title": textwrap.fill(printable(self.label), 17), "frameon": False, "fontsize": 9}
        style["ncols"] = math.ceil(len(names) / _CLASSES_PER_COLUMN)
        if len(axes) == 1:
            key = axes[0].legend(patches, names, loc="center left", bbox_to_anchor=(1.01, 0.5), **style)
        else:
            key = axes[0].figure.legend(patches, names, loc="outside right center", **style)
        for text in (key.get_title(), *key.get_texts()):
            text.set_parse_math(False)


class Ramp(NamedTuple):
    label: str
    norm: colors.Normalize
    palette: colors.Colormap
    choices: Sequence[Sequence[float]]  # of ticks, the densest first
    text: Callable[[float], str]
    extend: str = "neither"

    def colours(self, values: np.ndarray) -> np.ndarray:
        result = self.palette(self.norm(np.clip(np.nan_to_num(values), self.norm.vmin, self.norm.vmax)))
        result[values < self.norm.vmin] = self.palette.get_under()
        return np.where(np.isnan(values)[:, None], colors.to_rgba(NO_VALUE), result)

    def ticks(self, room: float) -> list[float]:
        """Give as many as fit side by side along a key that is ``room`` letters long."""
        inside = [[tick for tick in each if -1e-9 <= self.norm(tick) <= 1 + 1e-9] for each in self.choices]
        inside = [each for each in inside if len(each) > 1] or inside
        thinned = (inside[-1][::step] for step in itertools.count(2))

        def fit(ticks: list[float]) -> bool:
            widths = np.array([len(self.text(tick)) + 1.5 for tick in ticks])
            return bool((np.diff(self.norm(np.array(ticks))) * room >= (widths[1:] + widths[:-1]) / 2).all())

        return next(ticks for ticks in itertools.chain(inside, thinned) if len(ticks) < 2 or fit(ticks))

    def add_key(self, axes: Sequence[Axes]) -> None:
        style: dict = {"orientation": "horizontal", "shrink": 0.6, "aspect": 40, "pad": 0.04}
        mappable = cm.ScalarMappable(self.norm, self.palette)
        bar = axes[0].figure.colorbar(mappable, ax=axes, extend=self.extend, **style)
        bar.locator = _Fitting(self, bar.ax)
        bar.formatter = ticker.FuncFormatter(lambda tick, _: self.text(tick))
        bar.minorticks_off()
        bar.set_label(textwrap.fill(printable(self.label), 80), parse_math=False)


class _Fitting(ticker.Locator):
    """Chooses the ticks as the key is drawn, since only then is its length known."""

    def __init__(self, ramp: Ramp, key: Axes) -> None:
        self._ramp, self._key = ramp, key

    def __call__(self) -> list[float]:
        points = self._key.bbox.width * 72 / self._key.figure.dpi
        return self._ramp.ticks(points / (_LETTER_WIDTH * rcParams["font.size"]))


def scale_for(layer: Layer, label: str) -> Classes | Ramp:
    values, meaning = layer.values(), layer.meaning
    if layer.classes is not None:
        return _of_classes(layer.classes, values, label)
    test = hotspot_part(layer.column, meaning)
    if test == "confidence" and np.isin(values, list(_SPOTS)).all():
        return Classes(label, dict(_SPOTS.items()))
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    is_whole = not (values % 1).any()
    if layer.is_time:
        return _of_times(low, high if high > low else low + 1, label)

    def even(low: float, high: float, palette: colors.Colormap, extend: str = "neither") -> Ramp:
        locators = [ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=is_whole) for most in (7, 4, 2)]
        choices = [each.tick_values(low, high) for each in locators]
        return Ramp(label, colors.Normalize(low, high), palette, choices, _number_text, extend)

    if test == "gi_z" or meaning.statistic == "difference" or min(-low, high) > 0.1 * max(-low, high):
        reach = (float(np.quantile(np.abs(values), 0.99)) if len(values) else 0) or max(-low, high, 1)
        return even(-reach, reach, colormaps["RdYlBu_r"], "both" if reach < max(-low, high) else "neither")

    palette = _AMOUNTS if meaning.definition.empty_is_zero else _MEASURES
    positive = values[values > 0]
    if low >= 0 and len(positive) and high > _SKEWED * np.median(positive):
        # A smoothed value, or the sliver of a polygon, comes as near to 0 as it likes.
        least, nearly_least = np.quantile(positive, [0, _LOWEST_SHARE]).tolist()
        least = least if is_whole or least > nearly_least / 10 else nearly_least
        powers = 10.0 ** np.arange(math.floor(math.log10(least)), math.log10(high) + 1)
        choices = [np.outer(powers, [1, 2, 5]).reshape(-1).tolist(), powers.tolist()]
        norm, extend = colors.LogNorm(least, high), "min" if low < least else "neither"
        return Ramp(f"{label}, logarithmic scale", norm, palette, choices, _number_text, extend)
    return even(low, high if high > low else low + (1 if is_whole else abs(low)), palette)


def _of_times(low: float, high: float, label: str) -> Ramp:
    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    ticks = list(locator.tick_values(dates.num2date(low), dates.num2date(high)))
    step = ticks[1] - ticks[0]
    form = "%Y" if step > 360 else "%Y-%m" if step > 27 else "%Y-%m-%d" if step >= 1 else "%Y-%m-%d %H:%M:%S"
    return Ramp(
        label, colors.Normalize(low, high), _MEASURES, [ticks], lambda tick: f"{dates.num2date(tick):{form}}"
    )


def _of_classes(classes: Categories, values: np.ndarray, label: str) -> Classes:
    """Those that bring no colour get one if they are among the commonest. All keep their own order."""
    counts = np.bincount(values.astype(np.int64), minlength=len(classes.texts))
    present = [each for each in np.argsort(-counts, kind="stable").tolist() if counts[each]]
    strong_first = [*range(0, 14, 2), 16, 18, 3, 5, 7]  # without the greys, which mean none or others
    palette = [colors.to_hex(colormaps["tab20"](number)) for number in strong_first]
    plain = sorted([each for each in present if each not in classes.colours][:_MOST_CLASSES])
    chosen = {**dict(zip(plain, palette)), **classes.colours}
    known = {float(each): (classes.texts[each], chosen[each]) for each in sorted(present) if each in chosen}
    return Classes(label, known, has_others=len(present) > len(known))


def _number_text(value: float) -> str:
    if abs(value) >= 1e6 and float(f"{value:.3g}") == value and abs(value) < 1e12:
        return f"{value / 1e6:,g}M"
    return f"{value:,.12g}"


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)

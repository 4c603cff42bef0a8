"""From a block of pixels to their statistics by cell: first along each run, and then by piece."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..engine.grouping import counted, owners, starts_of_runs
from ..statistics.columns import Labels
from ..statistics.definitions import needs_of
from ..statistics.partials import Partial, Tally, merge
from .pixels import PixelWeights


class Values(NamedTuple):
    """Pixels as they are stored. The true value is ``stored · scale + offset``; NaN is no data as well."""

    stored: np.ndarray
    has_data: np.ndarray | None = None  # None where all have
    scale: float = 1.0
    offset: float = 0.0
    outside_range: int = 0  # how many have no data only because they lie outside the valid range

    def only(self, keep: np.ndarray | None) -> Values:
        """Give them with no data where ``keep`` is false."""
        if keep is None:
            return self
        keep = np.broadcast_to(keep, self.stored.shape)
        return self._replace(has_data=keep if self.has_data is None else self.has_data & keep)


def pixel_extent(weights: PixelWeights, has_data: np.ndarray | None) -> np.ndarray:
    if has_data is None:
        return weights.covered_km2
    return weights.cells.total(_piece_extents(weights, _run_share(weights, has_data)))


def pixel_partial(weights: PixelWeights, values: Values, statistics: Collection[str]) -> Partial:
    """``values`` are in one dimension, and their mask covers NaN."""
    stored, has_data, scale, offset, _ = values
    filled = stored if has_data is None else np.where(has_data, stored, stored.dtype.type(0))
    with_data = _run_share(weights, has_data)
    needs, extent = needs_of(statistics), _piece_extents(weights, with_data)
    moments = {"count": extent}
    if "sum" in needs:
        total = weights.by_run(filled) * scale
        if offset:
            total += offset * (weights.lengths if has_data is None else weights.by_run(has_data))
        moments["sum"] = total[weights.run] * weights.share
    if "total" in needs:
        mean = _run_mean(weights, filled)
        if with_data is not None:
            np.divide(mean, with_data, out=mean, where=with_data > 0)
        moments["total"] = (mean * scale + offset if (scale, offset) != (1, 0) else mean)[
            weights.run
        ] * extent
    if "squares" in needs:
        squares = (filled - np.repeat(mean, weights.lengths)) ** 2
        squares = _run_mean(weights, squares if has_data is None else squares * has_data)
        moments["squares"] = (squares * scale**2)[weights.run] * weights.km2
        moments["residual"] = np.zeros(len(extent))
    for extreme in {"min", "max"}.intersection(needs):
        best = np.fmin if (extreme == "min") == (scale > 0) else np.fmax
        found = best.reduceat(
            stored if has_data is None else np.where(has_data, stored, np.nan), weights.starts
        )
        moments[extreme] = (found.astype(np.float64) * scale + offset)[weights.run]
    classes = _classes(weights, values, filled) if "tally" in needs else None
    total = weights.covered_km2 if with_data is None else None
    return merge("", [Partial(moments, classes, is_by_overlap=True)], weights.cells, total)


def _run_mean(weights: PixelWeights, values: np.ndarray) -> np.ndarray:
    return weights.by_run(values if weights.sizes is None else values * weights.sizes) / weights.run_sizes


def _run_share(weights: PixelWeights, has_data: np.ndarray | None) -> np.ndarray | None:
    return None if has_data is None else _run_mean(weights, has_data)


def _piece_extents(weights: PixelWeights, with_data: np.ndarray | None) -> np.ndarray:
    return weights.km2 if with_data is None else with_data[weights.run] * weights.km2


def _classes(weights: PixelWeights, values: Values, filled: np.ndarray) -> Tally:
    """Runs are cut into stretches of one class. Only a run of one pixel has several pieces."""
    is_start = starts_of_runs(filled)
    is_start[weights.starts] = True
    if values.has_data is not None:
        is_start |= starts_of_runs(values.has_data)
    starts = np.flatnonzero(is_start)
    sizes = (
        np.diff(starts, append=len(filled))
        if weights.sizes is None
        else np.add.reduceat(weights.sizes, starts)
    )
    first = np.searchsorted(starts, weights.starts)
    counts = np.diff(first, append=len(starts))[weights.run]
    piece, stretch = owners(counts), counted(first[weights.run], counts)
    if values.has_data is not None:
        present = values.has_data[starts[stretch]]
        piece, stretch = piece[present], stretch[present]
    labels, codes = np.unique(filled[starts], return_inverse=True)
    is_whole = labels.dtype.kind != "f" and (values.scale, values.offset) == (1, 0)
    labels = labels.astype(np.int64) if is_whole else labels.astype(np.float64) * values.scale + values.offset
    extent = weights.km2[piece] * sizes[stretch] / weights.run_sizes[weights.run[piece]]
    return Tally(piece, Labels.of(codes[stretch], labels), extent)

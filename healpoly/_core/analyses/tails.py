"""How unlikely a disc's total is, if chance alone placed the values.

Among thousands of cells, only chances of about one in a million count. There the normal curve is wrong by
orders of magnitude, unless a disc holds hundreds of events. Saddlepoint approximations keep their relative
error however far out the total lies. They *tilt* chance towards high or low values until the observed total
is the expected one, and measure the tilt that this takes.

Each function gives a *score*: the z whose normal tail is the chance of a total at least as extreme, on the
side of the mean where the total lies.
"""

from __future__ import annotations

import math

import numpy as np

_TILTS = 96  # on each side
_SIZE_RATIO = 1.2  # between the sizes of discs for which a table is made
_ROUNDS = 60


def two_sided(scores: np.ndarray) -> np.ndarray:
    """Give the p-value of each score: twice its tail, and at most 1."""
    arguments = np.maximum(scores, 0) / math.sqrt(2)
    return np.fromiter(map(math.erfc, arguments.data), np.float64, len(scores))


def binomial_scores(events: np.ndarray, trials: np.ndarray | float, chance: np.ndarray | float) -> np.ndarray:
    """Give the scores of so many ``events`` among ``trials``, each with that ``chance``."""
    expected = trials * chance
    side = np.sign(events - expected)
    observed = events - side / 2  # a whole number stands for all from half below it to half above
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio, other_ratio = observed / expected, (trials - observed) / (trials - expected)
        root = np.sqrt(2 * (observed * np.log(ratio) + (trials - observed) * np.log(other_ratio)))
        slope = (
            2 * np.sinh(np.abs(np.log(ratio / other_ratio)) / 2) * np.sqrt(observed * (1 - observed / trials))
        )
        return np.where(side * (observed - expected) > 0, np.nan_to_num(_corrected(root, slope)), 0.0)


def permutation_scores(values: np.ndarray, sizes: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Give the scores of ``totals`` of so many of the ``values``, drawn without putting them back.

    The values have the mean 0 and the deviation 1. This is Skovgaard's double saddlepoint. It depends only on
    the size and the total, so a few tables of tilts serve all cells.
    """
    values, scores = np.sort(values), np.zeros(len(sizes))
    count, step = len(values), _step(values)
    order = np.flatnonzero((sizes > 0) & (sizes < count))
    if not len(order):
        return scores
    order = order[np.argsort(sizes[order].astype(np.min_scalar_type(count)), kind="stable")]
    present, starts = np.unique(sizes[order], return_index=True)

    # The least tilt hardly moves a total, and the greatest tells neighbouring values apart.
    low, high = values[count // 4], values[-count // 4]
    least, greatest = (
        0.1 / max(math.sqrt(present[-1]), -values[0], values[-1]),
        30 / max(step, (high - low) / 8),
    )
    tilts = np.geomspace(min(least, greatest / 100), greatest, _TILTS)
    tilts = np.concatenate([-tilts[::-1], tilts])

    tabled, bins = _tabled_sizes(present, count), _binned(values)
    tables = np.array([_table(*bins, size, tilts, step) for size in tabled])
    places = np.interp(present, tabled, np.arange(len(tabled)))
    for size, place, rows in zip(present.tolist(), places.tolist(), np.split(order, starts[1:])):
        table = tables[int(place)] * (1 - place % 1) + tables[math.ceil(place)] * (place % 1)
        side = np.where(totals[rows] < 0, -1, 1)
        found = side * np.interp(totals[rows] - side * step / 2, *table)
        scores[rows] = np.minimum(found, _highest_score(size, count))
    return scores


def _corrected(root: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """Give Barndorff-Nielsen's score.

    Near the mean, one outlier could make its correction as large as it likes.
    """
    return root + np.log(slope / root) / np.maximum(root, 0.5)


def _step(values: np.ndarray) -> float:
    """Give the gap between the median and the nearest other value: 1 for counts, and about 0 for measures."""
    gaps = np.abs(values - values[len(values) // 2])
    return float(gaps[gaps > 1e-9].min())


def _binned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give about a hundred values that stand for the sorted ones, and for how many.

    The extremes stay exact.
    """
    count = len(values)
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > 1e-9)
    if len(starts) > 100:
        ranks = np.geomspace(1, count / 2, 40)
        starts = np.unique(
            np.concatenate([ranks, count - ranks, np.arange(0, count, count / 40)]).astype(int)
        )
    repeats = np.diff(starts, append=count)
    return np.add.reduceat(values, starts) / repeats, repeats.astype(np.float64)


def _tabled_sizes(present: np.ndarray, count: int) -> np.ndarray:
    """Give sizes between which all that are present can be interpolated."""
    odds = np.log(present / (count - present)) // math.log(_SIZE_RATIO)
    is_first = np.diff(odds, prepend=-np.inf) > 0
    return present[is_first | np.append(is_first[1:], True)]


def _table(values: np.ndarray, repeats: np.ndarray, size: int, tilts: np.ndarray, step: float) -> np.ndarray:
    """Give for each tilt the total that it makes the expected one, and the signed score of that total."""
    share = size / repeats.sum()
    log_odds = _log_odds_for(tilts[:, None] * values, repeats, share)
    log_in, log_out = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
    drawn, left = np.exp(log_in) * repeats, np.exp(log_out) * repeats
    divergence = (drawn * (log_in - math.log(share)) + left * (log_out - math.log1p(-share))).sum(axis=1)

    variances = np.maximum(drawn * left / repeats, 1e-300)
    centre = variances @ values / variances.sum(axis=1)
    determinant = variances.sum(axis=1) * (variances * (values - centre[:, None]) ** 2).sum(axis=1)
    slope = 2 / step * np.sinh(np.abs(tilts) * step / 2) * np.sqrt(determinant / (size * (1 - share)))
    scores = _corrected(np.sqrt(np.maximum(2 * divergence, 1e-18)), np.maximum(slope, 1e-300))

    # Where few ways to draw are left, the approximation turns back. A chance cannot.
    cold, hot = np.split(scores, 2)
    rising = np.concatenate([-np.maximum.accumulate(cold[::-1])[::-1], np.maximum.accumulate(hot)])
    return np.array([np.maximum.accumulate(drawn @ values), rising])


def _log_odds_for(tilted: np.ndarray, repeats: np.ndarray, share: float) -> np.ndarray:
    """Shift each row of log odds so that ``share`` of all values are drawn: Newton's method, within a
    bracket.
    """
    count, target = repeats.sum(), math.log(share / (1 - share))
    low, high = target - tilted.max(axis=1), target - tilted.min(axis=1)
    shift, rows = np.full(len(tilted), target), np.arange(len(tilted))
    for _ in range(_ROUNDS):
        chances = 1 / (1 + np.exp(np.minimum(-tilted[rows] - shift[rows, None], 600)))
        drawn = chances @ repeats
        with np.errstate(divide="ignore", invalid="ignore"):
            excess = np.log(drawn / (share * count))
            guess = shift[rows] - excess * drawn / ((chances * (1 - chances)) @ repeats)
        is_open = np.abs(excess) > 1e-10
        rows, excess, guess = rows[is_open], excess[is_open], guess[is_open]
        if not len(rows):
            break
        low[rows] = np.where(excess < 0, shift[rows], low[rows])
        high[rows] = np.where(excess > 0, shift[rows], high[rows])
        shift[rows] = np.where(
            (guess > low[rows]) & (guess < high[rows]), guess, (low[rows] + high[rows]) / 2
        )
    return tilted + shift[:, None]


def _highest_score(size: int, count: int) -> float:
    """No total is less likely than one of all the ways to draw."""
    from statistics import NormalDist

    ways = math.lgamma(count + 1) - math.lgamma(size + 1) - math.lgamma(count - size + 1)
    return -NormalDist().inv_cdf(math.exp(-ways)) if ways < 600 else math.inf

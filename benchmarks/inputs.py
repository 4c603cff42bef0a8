"""Seeded points: uniform on the globe, and clustered as the world's cities are."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parent.parent
COUNT, LEVEL = 5_000_000, 12


def uniform(count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(seed)
    return random.uniform(-180, 180, count), np.degrees(np.arcsin(random.uniform(-1, 1, count)))


def clustered(count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Cities drawn by population, and scattered by some kilometres."""
    random, cities = np.random.default_rng(seed), pd.read_csv(ROOT / "data/cities.csv")
    rows = random.choice(len(cities), count, p=cities.population / cities.population.sum())
    lon, lat = (
        cities[name].to_numpy()[rows] + random.normal(0, 0.05, count) for name in ("longitude", "latitude")
    )
    return lon, lat


KINDS = {"uniform": uniform, "clustered": clustered}

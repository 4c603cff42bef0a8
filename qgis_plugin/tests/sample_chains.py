"""Chains of steps on points whose fields and categories are named like statistics.

Python runs them for the references, and QGIS with a file of each format between the steps.
"""

import numpy as np

RADIUS = 150_000
# The first step's statistics, category and whether it is wide; and then the steps that follow.
CHAINS = {
    "total": ({"ride_share": ["sum"], "x_mean": ["mean", "std"]}, None, False, ["rollup", "rollup"]),
    "amounts": ({"count": ["sum", "max"], "area_km2": ["count", "mean"]}, None, False, ["rollup", "zones"]),
    "wide": ({"x_mean": ["sum", "mean"]}, "Kind_of_place", True, ["rollup", "smooth"]),
    "categories": ({"x_mean": ["mean"], "ride_share": ["sum"]}, "Kind_of_place", False, ["smooth", "zones"]),
    "smoothed": ({"A_very_long_name_max": ["mean", "sum"]}, None, False, ["smooth", "rollup"]),
    "spots": ({"ride_share": ["sum"], "x_mean": ["mean"]}, None, False, ["rollup", "hotspots"]),
    "diversity": ({"Kind_of_place": ["shannon", "simpson", "es50"]}, None, False, []),
    "no_diversity": ({"Kind_of_place": ["shannon"]}, None, False, ["rollup"]),
    "no_weight": ({"area_km2": ["mean"]}, None, False, ["rollup"]),
}
LEVEL, GRID = 6, "n5p1k1"


def points():
    random, size = np.random.default_rng(19), 3000
    return {
        "lon": random.normal(10, 1.5, size),
        "lat": random.normal(45, 1.5, size),
        "ride_share": random.integers(0, 9, size),
        "x_mean": random.lognormal(3, 1, size),
        "count": random.integers(1, 99, size),
        "area_km2": np.where(random.random(size) < 0.2, np.nan, random.random(size)),
        "A_very_long_name_max": random.normal(5, 1, size),
        "Kind_of_place": random.choice(["P1", "count", "mean", "x"], size),
    }


def for_zones(names):
    """Give a statistic for each field that has one of these endings."""
    endings = {"_sum": "sum", "_mean": "mean", "_max": "max", "density_km2": "mean"}
    return {name: each for name in names for ending, each in endings.items() if name.endswith(ending)}

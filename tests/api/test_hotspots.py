"""Hot spots are there when we say so: simulations without clusters and with them, and real permutations."""

import functools

import geopandas
import numpy as np
import pandas as pd
import pytest
import scipy.stats
import shapely

from healpoly import Grid, HealpolyError, HealpolyWarning, bin_points, combine, hotspots, smooth
from healpoly._core.analyses.tails import binomial_scores, permutation_scores, two_sided

pytestmark = pytest.mark.filterwarnings("ignore::healpoly.HealpolyWarning")

GRID, BOX, RUNS = Grid(), shapely.box(10, 0, 11, 1), 20
_ANGLES = np.linspace(0, 2 * np.pi, 30, endpoint=False)
RAGGED = shapely.Polygon(
    np.c_[np.cos(_ANGLES), np.sin(_ANGLES)] * np.resize([0.5, 0.2, 0.45], 30)[:, None] + [10.5, 0.5]
)


def scattered(rng, count, area=BOX):
    lon, lat = rng.uniform(10, 11, count), rng.uniform(0, 1, count)
    return pd.DataFrame({"lon": lon, "lat": lat})[shapely.contains_xy(area, lon, lat)]


def crowded(rng, count):
    """Most lie in one town."""
    town = pd.DataFrame({"lon": rng.normal(10.3, 0.04, count), "lat": rng.normal(0.3, 0.04, count)})
    return pd.concat([town, scattered(rng, count // 10)], ignore_index=True)


def counts(count, level, radius, rng, area=BOX, within=None, kinds=0):
    points = scattered(rng, count, area)
    by = pd.Series(rng.integers(0, kinds, len(points)), points.index) if kinds else None
    return hotspots(bin_points(points, level, by=by, geometry=False), radius, within=within or area)


def values(draw, statistic, place, count, rng):
    points = place(rng, count)
    cells = bin_points(points.assign(v=draw(rng, len(points))), 12, agg={"v": statistic}, geometry=False)
    return hotspots(cells, 4000, column=f"v_{statistic}", within=BOX)


def risks(rng, extra=0, lumps=False):
    """An even risk, over people of whom most live in a few cells."""
    cells = GRID.cover(BOX, 11).cells(11)
    people = np.ceil(rng.lognormal(3, 2, len(cells)) * np.exp(np.linspace(-2, 2, len(cells))))
    cases = rng.poisson(people * 0.002)
    cases[np.isin(cells, GRID.cover_circle(10.5, 0.5, 6000, 11).cells(11))] += extra
    where = dict(zip(("lon", "lat"), GRID.center(cells)))
    events = pd.DataFrame(where).loc[np.repeat(np.arange(len(cells)), cases)]
    events["cost"] = rng.lognormal(3, 1.5, len(events)).round()
    tables = {
        "a": bin_points(events, 11, agg={"cost": "sum"}, geometry=False),
        "b": bin_points({**where, "n": people}, 11, agg={"n": "sum"}, geometry=False),
    }
    both = combine(tables, rates={"risk": ("a_cost_sum" if lumps else "a_count", "b_n_sum")})
    return hotspots(both, 6000, column="risk")


def changes(rng):
    points = crowded(rng, 20_000)
    wide = bin_points(
        points.assign(year=rng.choice([1, 2], len(points))), 12, by="year", wide=True, geometry=False
    )
    return hotspots(combine(wide, differences={"d": ("count_2", "count_1")}), 4000, column="d", within=BOX)


def skewed(rng, count):
    return rng.lognormal(0, 1.5, count)


WITHOUT_CLUSTERS = {
    "one point": functools.partial(counts, 1, 12, 4000),
    "ten points": functools.partial(counts, 10, 12, 8000),
    "sparse": functools.partial(counts, 500, 13, 2000),
    "wide discs": functools.partial(counts, 500, 11, 25_000),
    "one a cell": functools.partial(counts, 5000, 12, 4000),
    "dense": functools.partial(counts, 400_000, 11, 8000),
    "ragged": functools.partial(counts, 100_000, 12, 4000, area=RAGGED),
    "occupied, dense": functools.partial(counts, 100_000, 11, 8000, area=RAGGED, within="occupied"),
    "occupied, sparse": functools.partial(counts, 1000, 12, 4000, within="occupied"),
    "categories": functools.partial(counts, 2000, 11, 8000, kinds=8),
    "skewed sums": functools.partial(values, skewed, "sum", scattered, 500),
    "skewed means": functools.partial(values, skewed, "mean", scattered, 20_000),
    "outliers": functools.partial(values, lambda rng, n: rng.pareto(0.7, n), "sum", scattered, 5000),
    "means of few and many": functools.partial(
        values, lambda rng, n: rng.normal(size=n), "mean", crowded, 20_000
    ),
    "even risk": risks,
    "even risk, in lumps": functools.partial(risks, lumps=True),
    "no change": changes,
}


def test_about_one_run_in_twenty_has_a_false_spot():
    flagged = {
        name: sum(
            run(rng=np.random.default_rng(seed))["confidence"].abs().max() >= 95 for seed in range(RUNS)
        )
        for name, run in WITHOUT_CLUSTERS.items()
    }
    assert max(flagged.values()) <= RUNS / 10 + 1, flagged
    assert sum(flagged.values()) <= len(flagged) * RUNS / 20, flagged


@pytest.mark.parametrize(("count", "extra", "level", "radius"), [(500, 12, 13, 2000), (5000, 35, 12, 4000)])
@pytest.mark.parametrize("centre", [(10.5, 0.5), (10.04, 0.5)])
def test_a_planted_cluster_is_found(count, extra, level, radius, centre):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        far, angle = np.sqrt(rng.random(extra)) * radius / 111_300, rng.uniform(0, 2 * np.pi, extra)
        planted = pd.DataFrame(
            {"lon": centre[0] + far * np.cos(angle), "lat": centre[1] + far * np.sin(angle)}
        )
        cells = bin_points(pd.concat([scattered(rng, count), planted]), level, geometry=False)
        hot = hotspots(cells, radius, within=BOX).query("confidence >= 95")
        lon, lat = GRID.center(hot["cell"])
        assert np.hypot(lon - centre[0], lat - centre[1]).min() < radius / 111_300


def test_a_raised_risk_is_found_but_one_case_is_none():
    for lumps in (False, True):
        assert risks(np.random.default_rng(0), 30 if lumps else 3, lumps)["confidence"].max() == 99
    cells = GRID.cover(BOX, 10).cells(10)[::7]
    people = pd.DataFrame({"cell": cells, "n_sum": [3] + [1e6] * (len(cells) - 1)})
    cases = pd.DataFrame({"cell": cells[:5], "count": 1})
    both = combine({"a": cases, "b": people}, rates={"risk": ("a_count", "b_n_sum")}, grid=GRID)
    assert not hotspots(both, 1000, column="risk")["confidence"].any()


@pytest.mark.parametrize("draw", ["poisson(0.05)", "poisson(3)", "normal", "lognormal"])
@pytest.mark.parametrize("size", [25, 300])
def test_p_values_are_those_of_permutations(draw, size):
    rng, name = np.random.default_rng(0), draw.partition("(")[0]
    own = getattr(rng, name)(*([float(draw[8:-1])] if "(" in draw else []), size=1000)
    own = (own - own.mean()) / own.std()
    totals = np.sort([own[rng.choice(1000, size, replace=False)].sum() for _ in range(20_000)])
    tested = totals[[60, 600, -600, -60]]
    tails = [np.mean(totals >= each - 1e-9 if each > 0 else totals <= each + 1e-9) for each in tested]
    # Sizes on either side make the tested one an interpolated one.
    sizes = np.array([size] * 4 + list(range(size - 9, size + 9)))
    found = two_sided(permutation_scores(own, sizes, np.resize(tested, len(sizes))))[:4]
    np.testing.assert_allclose(found, np.minimum(2 * np.array(tails), 1), rtol=0.35)


@pytest.mark.parametrize(("trials", "chance"), [(1000, 0.001), (50, 0.3), (10**6, 0.01)])
def test_binomial_tails_are_scipys(trials, chance):
    events = np.unique(
        np.maximum(trials * chance + np.array([-3, 2, 5, 8]) * (trials * chance) ** 0.5, 0).round()
    )
    true = scipy.stats.binom(trials, chance)
    tails = np.where(events > trials * chance, true.sf(events - 1), true.cdf(events))
    np.testing.assert_allclose(two_sided(binomial_scores(events, trials, chance)), 2 * tails, rtol=0.06)


def test_smoothed_cells_are_refused_also_from_a_file(cli):
    scattered(np.random.default_rng(0), 2000).to_csv("in.csv", index=False)
    cli("bin in.csv -o cells.gpkg --level 11")
    for name in ("heat.gpkg", "heat.csv"):
        cli(f"smooth cells.gpkg --radius 8km -o {name}")
    cli("rollup heat.gpkg -o coarse.gpkg")
    assert "unsmoothed table" in cli("hotspots coarse.gpkg --radius 20km -o hot.gpkg", fails=True)
    assert "unsmoothed table" in cli("hotspots heat.csv --radius 8km -o hot.gpkg").splitlines()[-1]
    with pytest.raises(HealpolyError, match="unsmoothed table"):
        hotspots(smooth("cells.gpkg", 8000), 8000)


@pytest.mark.parametrize("shape", ["ragged", "stray"])
def test_a_box_that_is_mostly_empty_is_warned_of(shape, cli):
    points = scattered(np.random.default_rng(0), 5000, RAGGED if shape == "ragged" else BOX)
    points.iloc[0] = (12, 2) if shape == "stray" else points.iloc[0]
    points.to_csv("in.csv", index=False)
    with pytest.warns(HealpolyWarning, match='FAR FROM ANY DATA.*within="occupied"'):
        hotspots(bin_points(points, 11), 8000)
    cli("bin in.csv -o cells.gpkg --level 11")
    assert "--within occupied" in cli("hotspots cells.gpkg --radius 8km -o box.gpkg").splitlines()[-1]
    assert "WARNING" not in cli("hotspots cells.gpkg --radius 8km -o own.gpkg --within occupied")
    assert geopandas.read_file("own.gpkg")["cell"].equals(geopandas.read_file("cells.gpkg")["cell"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [20, 500, 50_000])
def test_a_box_that_fits_is_not(count):
    spots = hotspots(bin_points(scattered(np.random.default_rng(0), count), 11), 8000)
    assert spots["count"].sum() == count


def test_rounding_makes_no_spots():
    cells = bin_points(crowded(np.random.default_rng(0), 4000).assign(v=0.1), 11, agg={"v": "mean"})
    assert cells["v_mean"].nunique() > 1 and not hotspots(cells, 7000, column="v_mean")["confidence"].any()


def test_a_column_of_unknown_meaning_names_both_choices(cli):
    cells = bin_points(scattered(np.random.default_rng(0), 5000, RAGGED), 11, geometry=False)
    cells.assign(temperature=np.random.default_rng(0).normal(20, 1, len(cells))).to_parquet("cells.parquet")
    command = "hotspots cells.parquet --radius 8km -o hot.parquet --overwrite --column temperature"
    said = cli(command)
    assert "temperature:sum" in said and "temperature:mean" in said
    assert "0 are hot" in cli(f"{command}:mean") and len(pd.read_parquet("hot.parquet")) == len(cells)


@pytest.mark.parametrize("names", [("heat", "plain"), ("plain", "heat")])
def test_a_combined_table_remembers_that_a_part_was_smoothed(names):
    plain = bin_points(scattered(np.random.default_rng(0), 2000), 11)
    parts = {"plain": plain, "heat": smooth(plain, 8000)}
    both = combine({name: parts[name] for name in names})
    assert both.attrs["healpoly"]["smoothed"] == 8000
    with pytest.raises(HealpolyError, match="unsmoothed table"):
        hotspots(both, 8000, column="heat_count")

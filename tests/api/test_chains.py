"""Any source, names and chain of steps give what the raw data do, or a refusal with its true cause."""

import contextlib
import io
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import chain_judge as judge
import geopandas
import numpy as np
import pandas as pd
import rasterio
import shapely
from chain_judge import GEOD, GRID
from hypothesis import assume, event, example, given, settings
from hypothesis import strategies as st

import healpoly
from healpoly._cli.main import run

LEVEL, PIXEL = 9, 0.002
TOWNS = [(10.0, 50.0), (30.0, 10.0)]  # far apart, so that a zone holds all of one
ZONES = geopandas.GeoDataFrame(geometry=[shapely.box(x - 4, y - 4, x + 4, y + 4) for x, y in TOWNS], crs=4326)
LONG = "a_name_that_no_shapefile_can_hold"
NAMES = ["v", "ride_share", "x_mean", "P1", "count", "area_km2", "Price_SUM", LONG, "use_share_a"]
LABELS = [("a", "b"), ("P1", "p50"), ("mean", "max"), ("count", "sum"), ("x", "y"), ("a_mean", "share_b")]
EXTENTS = {
    "points": "count",
    "weighted": "count",
    "lines": "length_km",
    "polygons": "area_km2",
    "raster": "area_km2",
}
KEEP_THE_RECORD = [None, "gpkg", "parquet", "geojson", "fgb"]


class Case(NamedTuple):
    source: str
    statistics: tuple = ("sum", "mean")
    steps: tuple = ()  # of what lies before a step, and the step
    name: str = "v"
    labels: tuple = LABELS[0]
    split: str = ""  # or "by", or "wide"
    has_gaps: bool = False
    seed: int = 0

    @property
    def are_rows(self):
        return EXTENTS[self.source] == "count"


@st.composite
def cases(draw):
    source = draw(st.sampled_from(list(EXTENTS)))
    are_rows = EXTENTS[source] == "count"
    sets = [("sum", "mean"), ("mean",), ("sum",), ("mean", "std"), ("min", "max", "sum")]
    sets += [("count", "mean", "std"), ("mean", "median")] if are_rows else [("mode", "shares"), ("mode",)]
    between = st.sampled_from([*KEEP_THE_RECORD, "shp", "nc", "csv", "merge", "merge first"])
    steps = draw(st.lists(st.tuples(between, st.sampled_from(["rollup", "smooth"])), max_size=3))
    if not steps or (len(steps) < 3 and draw(st.booleans())):
        steps.append((draw(between), "zones"))
    merges = [between for between, _ in steps if "merge" in (between or "")]
    assume(len(merges) < 2)
    # A category is known by its place after the cell, which another table's columns may take.
    splits = ["", *["wide"] * are_rows, *["by"] * (source != "raster" and merges != ["merge first"])]
    return Case(
        source,
        draw(st.sampled_from(sets)),
        tuple(steps),
        draw(st.sampled_from(NAMES)),
        draw(st.sampled_from(LABELS)),
        draw(st.sampled_from(splits)),
        draw(st.booleans()) and source != "raster",
        draw(st.integers(0, 3)),
    )


def raw_data(case, folder):
    """Give the pieces, and write them as the input's file."""
    rng, count = np.random.default_rng(case.seed), 40
    town = rng.integers(0, 1 if case.source == "raster" else 2, count)
    steps = rng.choice(150 * 150, count, replace=False)
    lon, lat = (np.array(TOWNS)[town] + np.c_[steps % 150, steps // 150] * PIXEL).T
    size = np.full(count, PIXEL) if case.source == "raster" else rng.uniform(0.2, 1, count) * PIXEL
    corners = [GRID.cell(lon + x * size, lat + y * size, LEVEL) for x in (0, 1) for y in (0, 1)]
    is_whole = np.ptp(corners, axis=0) == 0
    classes = rng.choice([1, 2] if case.source == "raster" else case.labels, count)
    value = np.where(case.has_gaps & (rng.random(count) < 0.3), np.nan, rng.lognormal(3, 1, count).round(2))
    shapes, weight = shapely.points(lon, lat), rng.integers(1, 9, count) if case.source == "weighted" else 1
    if case.source == "lines":
        shapes = shapely.linestrings(np.stack([np.c_[lon, lat], np.c_[lon + size, lat]], axis=1))
        weight = [GEOD.geometry_length(each) / 1e3 for each in shapes]
    elif not case.are_rows:
        shapes = shapely.box(lon, lat, lon + size, lat + size)
        weight = [abs(GEOD.geometry_area_perimeter(each)[0]) / 1e6 for each in shapes]
    columns = {"lon": lon, "lat": lat, "zone": town, "weight": weight, "value": value, "class": classes}
    pieces = pd.DataFrame({**columns, "kind": rng.choice(case.labels, count), "shape": shapes})[is_whole]
    pieces["amount"] = pieces["value"] * (pieces["weight"] if case.are_rows else 1)

    values = pieces["class" if "mode" in case.statistics else "value"]
    if case.source != "raster":
        table = {case.name: values, "kind": pieces["kind"], "w": pieces["weight"]}
        geopandas.GeoDataFrame(table, geometry=pieces["shape"].to_numpy(), crs=4326).to_parquet(
            folder / "in.parquet"
        )
        return pieces, folder / "in.parquet"
    band, (west, south) = np.full((150, 150), np.nan), TOWNS[0]
    band[149 - steps[is_whole] // 150, steps[is_whole] % 150] = values
    corner = rasterio.Affine(PIXEL, 0, west, 0, -PIXEL, south + 150 * PIXEL)
    with rasterio.open(
        folder / "in.tif", "w", "GTiff", 150, 150, 1, 4326, corner, "float64", np.nan
    ) as raster:
        raster.write(band, 1)
        raster.set_band_description(1, case.name)
    return pieces, folder / "in.tif"


def merged(cells, is_first):
    """The manual's merge with a raster, which brings an area and loses the record."""
    ids = cells["cell"].unique()
    other = pd.DataFrame({"cell": ids, "area_km2": 1.0 + np.arange(len(ids)) ** 2, "height_mean": 7.0})
    cells = pd.DataFrame(cells.drop(columns="geometry", errors="ignore"))
    return other.merge(cells, on="cell") if is_first else cells.merge(other, on="cell")


def radius_at(level):
    return round(1.7 * GRID.area(level) ** 0.5)


def in_python(case, source, folder, zone_agg):
    agg, by, level = {case.name: list(case.statistics)}, "kind" if case.split else None, LEVEL
    if case.are_rows:
        weights = "w" if case.source == "weighted" else None
        points = geopandas.read_parquet(source)
        cells = healpoly.bin_points(points, level, agg=agg, by=by, wide=case.split == "wide", weights=weights)
    elif case.source == "raster":
        cells = healpoly.bin_raster(source, level, agg=agg)
    else:
        cells = healpoly.bin_features(geopandas.read_parquet(source), level, agg=agg, by=by)
    for number, (between, step) in enumerate(case.steps):
        if between and between.startswith("merge"):
            cells = merged(cells, between == "merge first")
        elif between:
            healpoly.write_cells(cells, folder / f"python{number}.{between}")
            cells = folder / f"python{number}.{between}"
        if step == "zones":
            return healpoly.to_zones(cells, ZONES, agg=zone_agg)
        level -= step == "rollup"
        cells = (
            healpoly.rollup(cells, level) if step == "rollup" else healpoly.smooth(cells, radius_at(level))
        )
    return cells


def by_command(case, source, folder, zone_agg):
    def call(*words):
        with contextlib.redirect_stderr(io.StringIO()) as said:
            if run([str(word) for word in words]):
                raise healpoly.HealpolyError(said.getvalue())

    endings = [between if between and "merge" not in between else "parquet" for between, _ in case.steps]
    paths = [folder / f"command{number}.{ending}" for number, ending in enumerate([*endings, "parquet"])]
    options = ["--by", "kind"] * bool(case.split) + ["--wide"] * (case.split == "wide")
    options += ["--weights", "w"] * (case.source == "weighted")
    call(
        "bin",
        source,
        "-o",
        paths[0],
        "--level",
        LEVEL,
        "--agg",
        f"{case.name}:{','.join(case.statistics)}",
        *options,
    )
    level = LEVEL
    for (between, step), given_path, path in zip(case.steps, paths, paths[1:]):
        if between and between.startswith("merge"):
            merged(pd.read_parquet(given_path), between == "merge first").to_parquet(given_path)
        level -= step == "rollup"
        ZONES.assign(zone=[0, 1]).to_parquet(folder / "zones.parquet")
        options = {
            "rollup": [],
            "smooth": ["--radius", f"{radius_at(level)}m"],
            "zones": [folder / "zones.parquet", *(f"--agg={name}:{each}" for name, each in zone_agg.items())],
        }
        call(step, given_path, "-o", path, *options[step])
    return pd.read_parquet(paths[-1])


def expected_of(case, pieces):
    """Give the table, and how zones are to take each of its columns."""
    pieces, level, steps = judge.pieces_at(pieces, LEVEL), LEVEL, [step for _, step in case.steps]
    for step in steps:
        level -= step == "rollup"
        pieces = (
            judge.smoothed(pieces, radius_at(level)) if step == "smooth" else judge.rolled_up(pieces, level)
        )
    if "mode" in case.statistics and case.has_gaps:
        pieces = pieces.assign(value=1.0)
    place = "zone" if "zones" in steps else "cell"
    table = judge.summary(pieces, [place, *["kind"] * bool(case.split)], case.are_rows)
    # Smoothing leaves all but sums and means as they were.
    wanted = [
        each
        for each in case.statistics
        if "smooth" not in steps or each in ("count", "sum", "mean", "shares")
    ]
    columns = {"extent": (EXTENTS[case.source], "sum")}
    for statistic in set(wanted) - {"shares", "median"}:
        columns[statistic] = f"{case.name}_{statistic}", "sum" if statistic == "count" else statistic
    if "shares" in wanted:
        columns |= {name: (f"{case.name}_{name}", "mean") for name in table if name.startswith("share_")}
    table = table[list(columns)].set_axis([name for name, _ in columns.values()], axis=1)
    ways = dict(columns.values())
    if case.split == "wide":
        table = table.unstack("kind")
        ways = {f"{name}_{kind}": ways[name] for name, kind in table.columns}
        table.columns = list(ways)
    return table.reset_index(), ways


def is_cut(case):
    """Whether a Shapefile cuts the names of statistics, and so loses what they are."""
    is_long = len(case.name) > 3 or case.split == "wide" or "shares" in case.statistics
    return is_long and any(between == "shp" for between, _ in case.steps)


def true_causes(case):
    """Give the words of each reason for which this chain may be refused, or its zones inexact."""
    steps, wanted, causes = [step for _, step in case.steps], set(case.statistics), []
    is_combined = "rollup" in steps or "zones" in steps
    is_lost = any(between in ("csv", "shp", "merge", "merge first") for between, _ in case.steps)
    if is_cut(case):
        causes += ["nothing says how", "there is no column", "without", "no column is"]
    if "median" in wanted and "rollup" in steps:
        causes.append("cannot be combined from finer cells")
    if "mode" in wanted and is_combined and ("shares" not in wanted or "smooth" in steps):
        causes.append("without the shares")
    if "std" in wanted and "smooth" in steps and is_combined:
        causes.append("once its mean is smoothed")
    if case.are_rows and "mean" in wanted and "count" not in wanted and (case.has_gaps or is_lost):
        causes.append("may have been missing")
    return causes


def assert_same(found, expected, ways, is_exact, may_lack):
    keys = [name for name in expected if name not in ways]
    found = found.assign(zone=found.index) if "zone" in keys and "zone" not in found else found
    both = expected.merge(found, on=keys, how="outer", suffixes=("", " found"), indicator=True)
    assert "zone" in keys or (both["_merge"] == "both").all()
    for name, way in ways.items():
        if f"{name} found" in both and (is_exact or way == "sum"):
            true, own = both[name], both[f"{name} found"]
            if way == "mode":
                assert (true == own)[true.notna()].all(), name
                continue
            true, own = true.astype(float), own.astype(float)
            if way == "sum":
                true, own = true.fillna(0), own.fillna(0)
            np.testing.assert_allclose(own, true, rtol=2e-4, atol=1e-4 * true.abs().max(), err_msg=name)
        else:
            assert f"{name} found" in both or may_lack(name), name


@settings(max_examples=60)
@given(cases())
@example(Case("weighted", steps=((None, "smooth"), ("gpkg", "rollup"), (None, "zones"))))
@example(Case("polygons", steps=(("csv", "smooth"),), name="ride_share", has_gaps=True))
@example(Case("lines", ("mean", "std"), ((None, "rollup"), ("fgb", "zones")), LONG, split="by"))
@example(Case("raster", ("mode", "shares"), (("parquet", "rollup"), (None, "zones"))))
@example(Case("points", ("count", "mean", "std"), (("csv", "rollup"),), "x_mean", LABELS[1], "wide", True))
@example(Case("points", steps=(("merge", "smooth"),), name="count"))
def test_a_chain_gives_what_the_raw_data_do(case):
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings():
        warnings.simplefilter("ignore", healpoly.HealpolyWarning)
        pieces, source = raw_data(case, Path(name))
        expected, ways = expected_of(case, pieces)
        is_merged = any("merge" in (between or "") for between, _ in case.steps)
        zone_agg = {column: way for column, way in ways.items() if not (is_merged and column == "area_km2")}
        assume(zone_agg)
        results, causes = [], true_causes(case)
        for front_end in (in_python, by_command):
            try:
                results.append(front_end(case, source, Path(name), zone_agg))
            except healpoly.HealpolyError as error:
                assert any(cause in str(error) for cause in causes), error
        event("refused" if not results else "answered")
        assert len(results) != 1, "Python and the command disagree on whether it can be done"
        is_estimated = bool(causes) and (case.steps[-1][1] == "zones" or case.has_gaps)
        for found in results:
            assert_same(
                found, expected, ways, not is_estimated, lambda name: is_cut(case) or name not in zone_agg
            )

"""PMTiles, decoded by other libraries, against pandas on the points themselves."""

import gzip
import math

import mapbox_vector_tile
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from helpers import uniform_points
from pmtiles.reader import MemorySource, Reader, all_tiles

from healpoly import Grid, bin_points
from healpoly._io.write.writer import Writer
from healpoly._tables.cell_table import CellTable

RIM = 85.0511


@pytest.fixture
def tiled(tmp_path):
    """Give the features of a table's tiles, with their shapes on a map from 0 to 1, and what was said."""

    def call(cells, grid=None):
        table, path, said = CellTable.of(cells, grid), tmp_path / "cells.pmtiles", []
        Writer(path, table.grid, said.append).write_cells([table.table], table.record)
        return features_in(path), said

    return call


def features_in(path):
    rows = []
    for (zoom, x, y), content in all_tiles(MemorySource(path.read_bytes())):
        layers = mapbox_vector_tile.decode(gzip.decompress(content), default_options={"y_coord_down": True})
        for feature in layers["cells"]["features"] if layers else []:
            shape = shapely.geometry.shape(feature["geometry"])
            assert shape.is_valid and shape.exterior.is_ccw  # which is clockwise, with y down
            extent, corner = layers["cells"]["extent"], np.array([x, y])
            seen = shapely.clip_by_rect(shape, 0, 0, extent, extent)
            placed = shapely.transform(seen, lambda xy, e=extent, c=corner, z=zoom: (xy / e + c) / 2**z)
            rows.append({"zoom": zoom, "shape": placed, **feature["properties"]})
    return pd.DataFrame(rows)


def points(count):
    lon, lat = uniform_points(count)
    lon[:6], lat[:6] = [180, -179.99, 179.99, 0, 33, -120], [0, 40, -60, 90, 87, -89]
    random = np.random.default_rng(1)
    values = np.where(random.random(count) < 0.2, np.nan, random.normal(0, 5, count))
    return pd.DataFrame({"lon": lon, "lat": lat, "v": values, "kind": random.choice(["a", "é"], count)})


@pytest.mark.parametrize(("name", "level"), [("n4p2k1-WGS84", 6), ("n4p0tri", 6), ("n5p7k3-WGS84", 4)])
def test_each_zoom_is_what_binning_at_its_level_gives(tiled, name, level):
    grid, frame = Grid.parse(name), points(500)
    agg = {"v": ["count", "sum", "mean", "std", "max", "median"]}
    features, said = tiled(bin_points(frame, level, grid, agg, by="kind"))
    last = features.zoom.max()
    assert (
        last >= 1 and said == [f"Column 'v_median': {said[0].split(': ')[1]}"] and f"zoom {last}" in said[0]
    )
    for zoom, found in features.groupby("zoom"):
        own = level - last + zoom
        found = found.drop_duplicates(["cell", "kind"]).set_index(["cell", "kind"]).sort_index()
        groups = frame.assign(cell=grid.to_token(grid.cell(frame.lon, frame.lat, own))).groupby(
            ["cell", "kind"]
        )
        assert found["count"].to_dict() == groups.size().to_dict()
        np.testing.assert_allclose(found.density_km2, groups.size() / grid.area(own) * 1e6)
        for statistic in ("mean", "std", "max", *["median"] * bool(zoom == last)):
            np.testing.assert_allclose(found[f"v_{statistic}"], groups.v.agg(statistic), atol=1e-9)
        assert found.v_sum.sum() == pytest.approx(frame.v.sum())
        assert zoom == last or found.v_median.isna().all()


def test_the_cells_of_a_level_fill_the_map_once_and_hold_their_points(tiled):
    grid = Grid()
    features, _ = tiled(pd.DataFrame({"cell": grid.all_cells(5), "count": 1}), grid)
    lon, lat = uniform_points(3000)
    lon, lat = np.r_[lon, [179.9, -179.9] * 40], np.r_[lat, np.linspace(-84, 84, 80)].clip(-RIM, RIM)
    places = shapely.points(0.5 + lon / 360, 0.5 - np.arcsinh(np.tan(np.radians(lat))) / math.tau)
    for zoom, found in features.groupby("zoom"):
        assert found.drop_duplicates("cell")["count"].sum() == grid.num_cells(5)
        assert shapely.area(found["shape"].to_numpy()).sum() == pytest.approx(1, abs=2e-3)
        shapes = found.groupby("cell")["shape"].agg(shapely.union_all)
        own = shapes[grid.to_token(grid.cell(lon, lat, 4 + zoom))].to_numpy()
        assert shapely.distance(own, places).max() < 1 / 512 / 2**zoom  # a pixel


def test_a_street_s_cells_keep_their_total_up_to_the_world(tiled):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"lon": random.normal(180, 1e-3, 99), "lat": random.normal(-16.8, 1e-3, 99)})
    features, _ = tiled(bin_points(frame, 29))
    totals = features.drop_duplicates(["zoom", "cell"]).groupby("zoom")["count"].sum()
    assert totals.to_dict() == dict.fromkeys(range(23), 99)


def test_a_cell_that_stands_twice_is_added_up(tiled):
    cells = bin_points(points(50), 5)
    features, _ = tiled(pd.concat([cells, cells]), Grid())
    assert features.drop_duplicates(["zoom", "cell"]).groupby("zoom")["count"].sum().tolist() == [100, 100]


def test_cells_of_several_levels_keep_their_total(tiled):
    grid = Grid()
    cells = pd.DataFrame({"cell": [grid.cell(9, 9, 2), grid.cell(80, 9, 5), grid.cell(0, 60, 7)], "count": 2})
    features, _ = tiled(cells, grid)
    assert features.drop_duplicates(["zoom", "cell"]).groupby("zoom")["count"].sum().tolist() == [6] * 4


def test_values_keep_their_types_and_the_missing_have_no_tag(tiled):
    values = {
        "whole": pd.array([-(2**40), None], "Int64"),
        "huge": [2**60 + 1, 1],
        "truth": [True, False],
        "text": ["</script>é", None],
        "day": pd.to_datetime(["2020-03-01", None]),
    }
    features, said = tiled(pd.DataFrame({"cell": Grid().cell([1, 50], [7, 7], 4), **values}), Grid())
    first, second = features.drop_duplicates("cell").sort_values("huge", key=lambda x: -x.str.len()).iloc
    assert (first.whole, first.huge, first.truth, first.text) == (
        -(2**40),
        str(2**60 + 1),
        True,
        "</script>é",
    )
    assert first.day.startswith("2020-03-01") and second[["whole", "text", "day"]].isna().all()
    assert "'huge': written as text" in said[0]


def test_gdal_reads_what_the_command_wrote(cli, tmp_path):
    points(300).to_csv(tmp_path / "points.csv", index=False)
    cli("bin points.csv -o cells.pmtiles --level 6 --where lat<80 --where lat>-80")
    reader = Reader(MemorySource((tmp_path / "cells.pmtiles").read_bytes()))
    fields = {"cell": "String", "count": "Number", "density_km2": "Number"}
    assert reader.metadata()["vector_layers"] == [
        {"id": "cells", "fields": fields, "minzoom": 0, "maxzoom": 2}
    ]
    assert reader.header()["clustered"]
    for zoom in range(3):
        found = pyogrio.read_dataframe(tmp_path / "cells.pmtiles", ZOOM_LEVEL=zoom).drop_duplicates("cell")
        assert found["count"].sum() == (points(300).lat.abs() < 80).sum()
    assert "no cells" in cli("index points.csv -o rows.pmtiles --level 6", fails=True)


def test_an_empty_table_gives_an_archive_without_features(tiled):
    assert tiled(bin_points(points(9), 8)[:0])[0].empty

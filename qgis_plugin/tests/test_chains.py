"""Every step decides by what a field means, as in Python, whatever the field is called."""

import json
import math

import pytest
from healpoly_qgis.records import read_record
from qgis.core import QgsProcessingException
from qgis_helpers import CITIES, LANDS, REFERENCES, Feedback, layer_of, reference, run, table
from sample_chains import CHAINS, GRID, LEVEL, RADIUS, for_zones

BOXES = str(REFERENCES / "boxes.gpkg")


def as_parameters(agg):
    parameters = {}
    for field, statistics in agg.items():
        for each in statistics:
            parameters.setdefault(f"{each.upper()}_OF", []).append(field)
    return parameters


def following(step, cells):
    if step == "zones":
        agg = {name: [each] for name, each in for_zones(read_record(cells)["columns"]).items()}
        return "tozones", {"ZONES": BOXES, **as_parameters(agg)}
    tested = {"RADIUS": 3 * RADIUS, "FIELD": "x_mean_mean"}
    return step, {"rollup": {"LEVEL": 30}, "smooth": {"RADIUS": RADIUS}, "hotspots": tested}[step]


@pytest.mark.parametrize("ending", ["gpkg", "shp", "csv", "geojson"])
@pytest.mark.parametrize("chain", CHAINS)
def test_a_chain_with_hostile_names_agrees_with_python(tmp_path, chain, ending):
    def result():
        name, parameters = "binpoints", {"LEVEL": LEVEL, "GRID": GRID, "BY": by, "WIDE": wide}
        parameters.update(as_parameters(agg), INPUT=reference("hostile.gpkg"))
        for number, step in enumerate(steps):
            cells = run(name, OUTPUT=str(tmp_path / f"{number}.{ending}"), **parameters)
            name, parameters = following(step, cells)
            parameters["INPUT"] = cells.source()
        return table(run(name, **parameters))

    agg, by, wide, steps = CHAINS[chain]
    expected = json.loads((REFERENCES / f"chain_{chain}.json").read_text())
    if isinstance(expected, str):
        with pytest.raises(QgsProcessingException, match=expected.partition(":")[0]):
            result()
        return
    found = {name: values for name, values in result().items() if name not in ("cell_grid", "fid_2")}
    if by and not wide:  # a Shapefile cuts a category's name for good
        found[by] = found.pop(by if by in found else by[:10])
    assert set(found) == set(expected) - {"cell_grid"}
    for name, values in found.items():
        if name not in ("cell", by):
            values = pytest.approx([math.nan if each is None else each for each in values], 1e-9, nan_ok=True)
        assert expected[name] == values, name


OWN = [("", "c04x0312", 10, 1.0), ("", "c04x0313", 30, 2.0)]


def test_a_user_says_what_a_field_is_and_hears_which_grid_was_assumed():
    cells, feedback = layer_of("None?field=cell:string&field=people:int&field=height:double", OWN), Feedback()
    with pytest.raises(QgsProcessingException, match="Other fields that are totals"):
        run("rollup", INPUT=cells, LEVEL=2)
    found = table(run("rollup", feedback, INPUT=cells, LEVEL=2, TOTALS=["people"], MEASUREMENTS=["height"]))
    assert (found["people"], found["height"]) == ([40], [1.5])
    assert any("is assumed" in text and 'the advanced parameter "Grid"' in text for text in feedback.said)


def test_zones_say_what_falls_outside_and_can_keep_it():
    cells, feedback = run("binpoints", INPUT=CITIES, LEVEL=3, MEAN_OF=["population"]), Feedback()
    cut = table(run("tozones", feedback, INPUT=cells, ZONES=LANDS, SUM_OF=["count", "population_mean"]))
    said = " ".join(feedback.said)
    assert '"Keep totals" keeps it' in said and "population_mean is no total" in said
    kept = sum(table(run("tozones", INPUT=cells, ZONES=LANDS, SUM_OF=["count"], KEEP_TOTALS=True))["count"])
    assert kept == pytest.approx(round(kept), abs=1e-6) and kept > 1.2 * sum(cut["count"])


def test_colouring_zones_by_a_total_gives_its_sum():
    cells = run("binpoints", INPUT=CITIES, LEVEL=3, SUM_OF=["population"], MAX_OF=["population"])
    for field, parameter in ("population_sum", "SUM_OF"), ("population_max", "MAX_OF"):
        alone = run("tozones", INPUT=cells, ZONES=LANDS, COLOR_BY=field)
        assert table(alone) == table(run("tozones", INPUT=cells, ZONES=LANDS, **{parameter: [field]}))

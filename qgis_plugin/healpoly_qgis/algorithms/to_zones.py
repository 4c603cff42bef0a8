from __future__ import annotations

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterDefinition

from ..core import HealpolyError, Kind, Meaning, Numbers, ZoneValues
from ..fields import fields_for, renamed
from ..running import cell_table, parameters, shapes, statistics
from ..running.base import Algorithm
from ..running.output import Output
from ..running.run import BATCH, Run
from ..timeline import Timeline

_KEEP_TOTALS = "Keep totals, as is right at a coast"
_BY_KIND = {Kind.TOTAL: "sum", Kind.DEVIATION: "std", Kind.CLASS: "mode"}


class ToZones(Algorithm):
    """Carries the values of cells to zones, such as municipalities, by their true overlaps.

    A zone that covers a tenth of a cell gets a tenth of its sum. The mean of a density, a mean or a rate is
    that of the data behind the cells; area_mean goes by area alone. The mode is the class with the most.
    A zone without data gets NULL, but a sum takes absent cells as 0. Keeping totals gives all of a cell to
    the zones that reach into it.

    The zones keep their fields and CRS, and get covered_km2: their area that lies in the cells. A field with
    one statistic keeps its name. Cells with a category give a feature for each zone and category.
    """

    identifier, title = "tozones", "Cells to zones"
    keywords = "zonal statistics, aggregate, areal interpolation, apportion, summarize, districts"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.cells("Cells"),
            parameters.source("Zones", parameters.POLYGONS, name="ZONES"),
            *statistics.declare(ZoneValues.STATISTICS, "SUM_OF", "MEAN_OF", "MODE_OF"),
            QgsProcessingParameterBoolean("KEEP_TOTALS", _KEEP_TOTALS, False),
            parameters.field("COLOR_BY", "Colour by"),
            *parameters.advanced(parameters.ramp(), *cell_table.declare(), parameters.grid()),
            parameters.sink("Zones with values", parameters.POLYGONS),
        ]

    def work(self, run: Run, output: Output) -> None:
        cells, zones = cell_table.CellTable(run, 0.4), run.sources["ZONES"]
        table = cells.table
        chosen = statistics.chosen(run, ZoneValues.STATISTICS)
        agg = {cells.name_of(field): list(dict.fromkeys(asked)) for field, asked in chosen.items()}
        shown = _to_colour(run, cells, agg)
        asked = {name: each[0] if len(each) == 1 else each for name, each in agg.items()}
        values = run.call(ZoneValues, table, asked, run.report)

        features = [feature for batch in run.batches(0, source=zones) for feature in batch]
        outlines = shapes.outlines_of(features, run.to_degrees(table.grid, zones), with_validity=True)
        zone, columns = run.call(values.in_zones, outlines, run.value("Boolean", "KEEP_TOTALS"))
        if twice := [name for name in columns if zones.fields.lookupField(name) >= 0]:
            raise HealpolyError(
                f"the zones have a field {twice[0]!r} already, which would be lost: rename or drop it"
            )

        modes = cells.fields_of(name for name in agg if "mode" in agg[name])
        kept = {
            **cells.fields_of(table.by),
            **{values.name_in_result(name, "mode"): modes[name] for name in modes},
        }
        # A GeoPackage's key must not repeat, as it would for each category.
        theirs = renamed(zones.fields, ["fid", "ogc_fid"] if table.by else [])
        output.open_without_cells([*theirs, *fields_for(columns, kept)], zones)
        result = table._replace(columns={"cell": Numbers(zone), **columns}, no_amounts=())
        for start in range(0, len(zone), BATCH):
            rows = slice(start, start + BATCH)
            part = [features[each] for each in zone[rows].tolist()]
            added = zip(*result.as_lists(rows, columns))
            output.write(
                (each.geometry() for each in part),
                ([*each.attributes(), *row] for each, row in zip(part, added)),
            )
            run.advance(0.4 + 0.6 * min(rows.stop / len(zone), 1))

        meanings, column = {ZoneValues.COVERED: Meaning("area")}, shown and shown[0]
        if shown and shown[1]:
            name, statistic = shown
            shares = (each for each in columns if statistic == "shares" and each.startswith(f"{name}_share_"))
            column, own = (
                next(shares, values.name_in_result(name, statistic)),
                table.meanings.get(name, Meaning()),
            )
            label = column.removeprefix(f"{name}_share_") if statistic == "shares" else None
            is_own = statistic == _suited(own) and own.statistic
            meanings[column] = own if is_own else Meaning(statistic, name, "area", label=label, unit=own.unit)
        output.colour(
            result._replace(meanings=meanings), column if column in columns else None, of_zones=True
        )


def _suited(meaning: Meaning) -> str:
    """Give the statistic that leaves a field what it is."""
    return meaning.statistic if meaning.kind is Kind.EXTREME else _BY_KIND.get(meaning.kind, "mean")


def _to_colour(run: Run, cells: cell_table.CellTable, agg: statistics.Agg) -> tuple[str, str] | None:
    """Give the field and the statistic to show. A field without one gets that which suits it, in ``agg``."""
    table, name = cells.table, run.value("String", "COLOR_BY")
    pairs = [(field, each) for field in agg for each in agg[field]]
    if not name:
        return pairs[0] if pairs and len(table.by) == bool(Timeline.of(table)) else None
    of_results = {ZoneValues.COVERED: (ZoneValues.COVERED, ""), **{"_".join(pair): pair for pair in pairs}}
    if name in of_results and name not in table.columns:
        return of_results[name]
    if (name := cells.name_of(name)) in table.by:
        return None
    if name not in agg:
        table.require(name)
        meaning = table.meanings[name]
        agg[name] = [_suited(meaning) if table.holds_numbers(name) else "mode"]
        if meaning.kind is Kind.OTHER and agg[name] == ["mean"]:
            run.report.doubt(f'{name} in the result is a mean: for a total, choose it under "Sum of"')
    return name, agg[name][0]

from __future__ import annotations

import re

from qgis.core import (
    QgsField,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from .. import style
from ..core import Analyses, HealpolyError, Periods, Size
from ..running import cell_table, parameters, periods, sizes
from ..running.base import Algorithm
from ..running.output import Output
from ..running.run import Run

_OPERATIONS = ["rate: the first field over the second", "difference: the first field less the second"]
_OF_SECOND = ", in the second cells"


class Combine(Algorithm):
    """Puts two layers of cells side by side, with a rate or a difference: crimes per inhabitant, or a change.

    Both must be on one grid, so bin the second with "Same cells as layer". The result has every cell of
    either, at the coarser of their levels. Its fields begin with their layers' names. To compare two fields
    of one layer, choose it twice.

    A rate over 0 or over no data is NULL. Roll up, Smooth and Cells to zones work a rate or a difference out
    again from its two fields, so keep those.
    """

    identifier, title = "combine", "Combine"
    keywords = "join, merge, rate, ratio, per capita, difference, change"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        real = QgsProcessingParameterNumber.Type.Double
        return [
            parameters.cells("First cells"),
            parameters.field("FIELD", "First field"),
            parameters.cells("Second cells", "OTHER"),
            parameters.field("OTHER_FIELD", "Second field", of="OTHER"),
            QgsProcessingParameterEnum("OPERATION", "Of these fields, add the", _OPERATIONS, defaultValue=0),
            QgsProcessingParameterNumber("TIMES", "Multiply a rate by", real, 1, minValue=0),
            QgsProcessingParameterString("NAME", "Name of the new field", optional=True),
            *parameters.cells_sink(
                "Combined",
                QgsProcessingParameterString("PREFIX", "Name before the first cells' fields", optional=True),
                QgsProcessingParameterString(
                    "OTHER_PREFIX", "Name before the second cells' fields", optional=True
                ),
                *sizes.declare("Automatic: the coarser of the two", False, sizes.AUTOMATIC),
                parameters.ramp(),
                *cell_table.declare(),
                *cell_table.declare("OTHER", _OF_SECOND),
                parameters.grid(),
                parameters.limit(),
            ),
        ]

    def work(self, run: Run, output: Output) -> None:
        first, second = cell_table.CellTable(run, 0.4), cell_table.CellTable(run, 0, "OTHER")
        names, request = _prefixes(run), sizes.requested(run)
        inputs = dict(zip(names, [first, second])) if names[0] else {"": first}
        kept: dict[str, QgsField] = {}
        for name, cells in inputs.items():
            own = cells.fields_of(
                field for field, each in cells.table.meanings.items() if each.holds_own_values
            )
            kept.update(
                {Analyses.name_in_result(name, field): own[field] for field in own},
                **cells.fields_of(cells.table.by),
            )
        tables = {name: cells.table for name, cells in inputs.items()}
        for name, table in tables.items():
            every = table.facts.get("every")
            if every in table.by and not Periods(every).is_cycle:  # formats keep them as dates, times or text
                starts, kept[every] = periods.in_one_type(table.columns[every], every)
                tables[name] = table._replace(columns={**table.columns, every: starts})
        analyses = Analyses(run.report, run.most_cells)
        result = run.call(analyses.combine, tables, request)
        sizes.announce(run, Size(result.grid, result.facts["level"]))

        chosen = zip(names, [first.chosen("FIELD"), second.chosen("OTHER_FIELD")])
        if (
            len(pair := [Analyses.name_in_result(name, field) for name, fields in chosen for field in fields])
            == 1
        ):
            raise HealpolyError("a rate or a difference needs two fields: choose both, or neither")
        if pair and run.value("Enum", "OPERATION"):
            result = analyses.derive(result, differences={run.text("NAME") or "difference": pair})
        elif pair:
            result = analyses.derive(
                result, {run.text("NAME") or "rate": [*pair, run.value("Double", "TIMES")]}
            )
        output.write_binned(result, kept, None)


def _prefixes(run: Run) -> list[str]:
    """A layer that is chosen twice is one table, whose fields keep their names."""
    sources, given = [run.source, run.sources["OTHER"]], [run.text("PREFIX"), run.text("OTHER_PREFIX")]
    if sources[0].identity == sources[1].identity and not any(given):
        return given
    names = [re.sub(r"\W+", "_", style.name_of_input(each.name)).strip("_").lower() for each in sources]
    names = names if all(names) and names[0] != names[1] else ["first", "second"]
    if (names := [own or name for own, name in zip(given, names)])[0] == names[1]:
        raise HealpolyError(f"the fields of both layers would begin with {names[0]!r}: give two names")
    return names

from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ..core import Analyses, CellColumns, HealpolyError, Hint, Meaning, Size
from ..running import cell_table, parameters, sizes
from ..running.base import Algorithm
from ..running.output import Output
from ..running.run import Run


class Rollup(Algorithm):
    """Combines binned cells into those of a coarser level, exactly as binning the points there would.

    Totals, densities, minima, maxima and rates always combine. A mean does if its field had no NULL or was
    also counted, and a standard deviation needs the mean. A mode needs the shares. Quantiles and diversity do
    not combine: leave them out of the statistics to keep. The count of polygons or lines is left out.

    A field of your own is passed over, unless you say in the advanced parameters what it is. A width or an
    area takes the nearest level.
    """

    identifier, title = "rollup", "Roll up"
    keywords = "aggregate, coarser, parent, generalize, count, density"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.cells(),
            *sizes.declare("Automatic: one level coarser than the input", new_grid=False),
            parameters.field("FIELDS", "Statistics to keep (by default all)", many=True),
            parameters.field("COLOR_BY", "Colour by"),
            *parameters.cells_sink("Rolled up", parameters.ramp(), *cell_table.declare(), parameters.grid()),
        ]

    def work(self, run: Run, output: Output) -> None:
        cells, request = cell_table.CellTable(run, 0.8), sizes.requested(run)
        table = cells.table._replace(meanings=_to_keep(run, cells.table, cells.chosen("FIELDS")))
        result = run.call(Analyses(run.report).rollup, table, request)
        size = sizes.announce(run, Size(result.grid, result.facts["level"]))
        if size.level == table.facts.get("level"):
            run.report.doubt(
                f"The input is of level {size.level} already, so nothing is combined: choose a coarser one"
            )
        own = [name for name, each in result.meanings.items() if each.holds_own_values]
        output.write_binned(result, cells.fields_of([*result.by, *own]), cells.to_colour(result))


def _to_keep(run: Run, table: CellColumns, chosen: list[str]) -> dict[str, Meaning]:
    """The amounts always stay, and so do the two fields of a rate."""
    kept, passed = set(chosen or table.meanings), []
    for name, meaning in reversed(table.meanings.items()):
        if meaning.statistic in ("", "test") or not (meaning.exact or meaning.weight or meaning.of):
            passed += [name] * (name in kept)
        elif name in kept or meaning.statistic in ("area", "length") or not (meaning.source or meaning.of):
            kept.update([name, *meaning.of])
    if passed:
        advice = (
            f"To keep one, {Hint.SAY_MEANING}; or if it is the category, name it with {Hint.ARGUMENT('by')}"
        )
        if kept <= set(passed):
            raise HealpolyError(f"nothing says how any field combines: {', '.join(passed[::-1])}. {advice}")
        run.report.doubt(f"Passed over, being no statistics: {', '.join(passed[::-1])}. {advice}")
    return {name: each for name, each in table.meanings.items() if name in kept and name not in passed}

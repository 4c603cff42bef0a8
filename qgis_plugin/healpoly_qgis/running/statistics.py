"""The parameters that choose statistics for fields, and the field to colour by."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterString,
)

from ..core import STATISTICS, HealpolyError
from ..fields import plain, position_of
from . import parameters
from .run import Run

Agg = dict[str, list[str]]  # statistics by field


def declare(
    statistics: Sequence[str], *shown: str, default: str = ""
) -> list[QgsProcessingParameterDefinition]:
    """Give FIELDS with their STATISTICS, and a choice of fields for each statistic: SUM_OF, and so on.

    All but the ``shown`` are advanced.
    """
    first = [statistics.index(default)] if default else None
    declared = [
        parameters.field("FIELDS", "Fields to summarise", many=True),
        QgsProcessingParameterEnum(
            "STATISTICS", "Their statistics", list(statistics), True, first, not default
        ),
    ]
    for name in statistics:
        title = STATISTICS[name].title if name in STATISTICS else "Mean by area"
        declared.append(parameters.field(f"{name.upper()}_OF", f"{title} of", many=True))
    parameters.advanced(*(each for each in declared if each.name() not in shown))
    return declared


def declare_quantiles() -> list[QgsProcessingParameterDefinition]:
    return parameters.advanced(
        parameters.field("QUANTILES_OF", "Quantiles of", many=True),
        QgsProcessingParameterString("QUANTILES", "Their percentages", "25, 75", optional=True),
    )


def add_quantiles(run: Run, agg: Agg) -> None:
    for name in run.field_names("QUANTILES_OF"):
        words = (text := run.text("QUANTILES")).replace(";", " ").replace(", ", " ").split()
        if len(words) > 1 and any("," in word for word in words):
            raise HealpolyError(
                f"the commas in {text!r} may be decimal marks or part the numbers: write 2.5, 50, 97.5"
            )
        asked = [f"p{word.strip('p%')}" for word in " ".join(words).replace(",", " ").split()]
        if not asked or not STATISTICS.keys() >= set(asked):
            raise HealpolyError(
                f"the quantiles' percentages are {text!r}: give numbers between 0 and 100, as in 2.5, 50, 90"
            )
        agg.setdefault(name, []).extend(asked)


def shared(run: Run, statistics: Sequence[str]) -> list[str]:
    """Give those of STATISTICS. Without a value or a default, QGIS would take the first."""
    default = run.algorithm.parameterDefinition("STATISTICS").defaultValue()
    if plain(run.parameters.get("STATISTICS")) in (None, "", []) and not plain(default):
        return []
    return [statistics[number] for number in run.value("Enums", "STATISTICS")]


def chosen(run: Run, statistics: Sequence[str]) -> Agg:
    wanted = shared(run, statistics)
    agg = {name: list(wanted) for name in run.field_names("FIELDS")}
    if agg and not wanted and "count" not in statistics:  # points have a default
        raise HealpolyError('the fields have no statistic: choose some under "Their statistics"')
    for statistic in statistics:
        for name in run.field_names(f"{statistic.upper()}_OF"):
            agg.setdefault(name, []).append(statistic)
    return agg


def column_to_colour(run: Run, agg: Agg, by: str, always: Sequence[str]) -> str | None:
    """Give the column that COLOR_BY means: a result's column, or an input's field.

    One without a statistic gets one, in ``agg``.
    """
    name = run.value("String", "COLOR_BY")
    if not name or name == by:
        return None
    results = [*always, *(f"{field}_{each}" for field in agg for each in agg[field])]
    if name in results and run.source.fields.indexOf(name) < 0:
        return name
    field = run.source.fields.at(position_of(run.source.fields, name))
    if not agg.get(name):
        agg[name] = ["mean" if field.isNumeric() else "mode"]
    return f"{name}_{agg[name][0]}"

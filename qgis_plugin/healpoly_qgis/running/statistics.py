"""The parameters that choose statistics for fields, and the field to colour by."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from qgis.core import (
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterField,
    QgsProcessingParameterString,
)

from ..core import ALL_STATISTICS, SPREAD_STATISTICS, STATISTICS, HealpolyError
from ..fields import plain, position_of
from . import parameters
from .run import Run

BY_OVERLAP = (*(each for each in STATISTICS if each in SPREAD_STATISTICS), "shares")

_TITLES = {
    "sum": "Sum of",
    "mean": "Mean of",
    "min": "Minimum of",
    "max": "Maximum of",
    "mode": "Most frequent value (mode) of",
    "shares": "Share of each class of",
    "median": "Median of",
    "std": "Standard deviation of",
    "count": "Number of values of",
    "nunique": "Number of distinct values of",
}
_COMMON, _OF_NUMBERS = ("sum", "mean", "max", "mode"), ("sum", "mean", "median", "std")

Agg = dict[str, list[str]]  # statistics by field


def declare(statistics: Sequence[str], default: str | None = None) -> list[QgsProcessingParameterDefinition]:
    """FIELDS with their STATISTICS, and a choice of fields for each statistic: SUM_OF, MEAN_OF, and so on."""
    kinds, first = QgsProcessingParameterField.DataType, [statistics.index(default)] if default else None
    for_all = QgsProcessingParameterEnum(
        "STATISTICS", "Their statistics", list(statistics), True, first, not default
    )
    declared = [
        parameters.advanced(parameters.field("FIELDS", "Fields that share their statistics", many=True)),
        parameters.advanced(for_all),
    ]
    for name in sorted(statistics, key=list(_TITLES).index):
        kind = kinds.Numeric if name in _OF_NUMBERS else kinds.Any
        fields = parameters.field(f"{name.upper()}_OF", _TITLES[name], many=True, kind=kind)
        declared.append(fields if name in _COMMON else parameters.advanced(fields))
    return declared


def declare_quantiles() -> list[QgsProcessingParameterDefinition]:
    numeric = QgsProcessingParameterField.DataType.Numeric
    return [
        parameters.advanced(parameters.field("QUANTILES_OF", "Quantiles of", many=True, kind=numeric)),
        parameters.advanced(
            QgsProcessingParameterString("QUANTILES", "Their percentages", "25, 75", optional=True)
        ),
    ]


def add_quantiles(run: Run, agg: Agg) -> None:
    for name in run.field_names("QUANTILES_OF"):
        wanted = [f"p{word.strip('p%')}" for word in run.text("QUANTILES").replace(",", " ").split()]
        if not wanted or not ALL_STATISTICS.issuperset(wanted):
            raise HealpolyError(
                f"the quantiles' percentages are {run.text('QUANTILES')!r}: give numbers between 0 and 100, "
                "as in 2.5, 50, 90"
            )
        agg.setdefault(name, []).extend(wanted)


def shared(run: Run, statistics: Sequence[str]) -> list[str]:
    """Those of STATISTICS. Where there is neither a value nor a default, QGIS would take the first."""
    default = run.algorithm.parameterDefinition("STATISTICS").defaultValue()
    if plain(run.parameters.get("STATISTICS")) in (None, "", []) and not plain(default):
        return []
    return [statistics[number] for number in run.value("Enums", "STATISTICS")]


def chosen(run: Run, statistics: Sequence[str]) -> Agg:
    wanted = shared(run, statistics)
    agg = {name: list(wanted) for name in run.field_names("FIELDS")}
    if agg and not wanted and "shares" in statistics:
        raise HealpolyError('the fields have no statistic: choose some under "Their statistics"')
    for statistic in statistics:
        for name in run.field_names(f"{statistic.upper()}_OF"):
            agg.setdefault(name, []).append(statistic)
    return agg


def column_to_colour(run: Run, agg: Agg, by: str, always: Sequence[str]) -> str | None:
    """For COLOR_BY: a result's column, or an input's field. One without a statistic gets one, in ``agg``."""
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


def first_of(names: Collection[str], source: str, statistic: str) -> str | None:
    """Among a result's columns. Shares have several, and a zone's lone statistic keeps its source's name."""
    start = f"{source}_share_" if statistic == "shares" else f"{source}_{statistic}"
    return next((name for name in names if name.startswith(start)), source if source in names else None)


def shown_column(names: Collection[str], agg: Agg, colour_by: str | None) -> str | None:
    """``colour_by`` as a result of overlaps names it; or else the first statistic."""
    if colour_by in names:
        return colour_by
    if colour_by:
        return first_of(names, *colour_by.rpartition("_")[::2])
    return next((first_of(names, source, wanted[0]) for source, wanted in agg.items()), None)

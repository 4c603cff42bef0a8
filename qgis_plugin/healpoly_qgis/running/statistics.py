"""The parameters that choose statistics for fields, and the field to colour by."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsProcessingParameterDefinition, QgsProcessingParameterField

from ..fields import position_of
from . import parameters
from .run import Run

_TITLES = {
    "sum": "Sum of",
    "mean": "Mean of",
    "min": "Minimum of",
    "max": "Maximum of",
    "mode": "Most frequent value (mode) of",
    "median": "Median of",
    "std": "Standard deviation of",
    "count": "Number of values of",
    "nunique": "Number of distinct values of",
}
_COMMON, _OF_NUMBERS = ("sum", "mean", "max", "mode"), ("sum", "mean", "median", "std")

Agg = dict[str, list[str]]  # statistics by field


def declare(statistics: Sequence[str]) -> list[QgsProcessingParameterDefinition]:
    """A choice of fields for each statistic: SUM_OF, MEAN_OF, and so on."""
    kinds, declared = QgsProcessingParameterField.DataType, []
    for name in sorted(statistics, key=list(_TITLES).index):
        kind = kinds.Numeric if name in _OF_NUMBERS else kinds.Any
        fields = parameters.field(f"{name.upper()}_OF", _TITLES[name], many=True, kind=kind)
        declared.append(fields if name in _COMMON else parameters.advanced(fields))
    return declared


def chosen(run: Run, statistics: Sequence[str], start: Agg) -> Agg:
    agg = {name: list(wanted) for name, wanted in start.items()}
    for statistic in statistics:
        for name in run.field_names(f"{statistic.upper()}_OF"):
            agg.setdefault(name, []).append(statistic)
    return agg


def column_to_colour(run: Run, agg: Agg, by: str) -> str | None:
    """For COLOR_BY: a result's column, or an input's field. One without a statistic gets one, in ``agg``."""
    name = run.value("String", "COLOR_BY")
    if not name or name == by:
        return None
    results = ["count", "density_km2", *(f"{field}_{each}" for field in agg for each in agg[field])]
    if name in results and run.source.fields.indexOf(name) < 0:
        return name
    field = run.source.fields.at(position_of(run.source.fields, name))
    if not agg.get(name):
        agg[name] = ["mean" if field.isNumeric() else "mode"]
    return f"{name}_{agg[name][0]}"

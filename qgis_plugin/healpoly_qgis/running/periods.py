"""A field of times, cut down to the periods that split cells."""

from __future__ import annotations

import itertools

import numpy as np
from qgis.core import (
    QgsField,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QDateTime

from ..core import EVERY, Column, HealpolyError, Hint, Labels, Periods
from ..fields import DATE, DATE_AND_TIME, WHOLE, label_of, plain
from . import parameters
from .cells import values_of
from .run import Run, without_geometry

_FEATURES_LOOKED_AT = 1000


def declare() -> list[QgsProcessingParameterDefinition]:
    title = "Format of times, where it is in doubt: dmy, mdy, epoch, excel, or as in %d.%m.%y"
    return [
        QgsProcessingParameterEnum("EVERY", "Split by period", ["no", *EVERY], defaultValue=0),
        *parameters.advanced(
            parameters.field("TIME", "Field of times (by default the only one)"),
            QgsProcessingParameterString("TIME_FORMAT", title, optional=True),
        ),
    ]


def chosen(run: Run) -> tuple[str | None, str | None]:
    """Give the period and the field of times."""
    number, time = run.value("Enum", "EVERY"), run.value("String", "TIME")
    if number:
        return EVERY[number - 1], time or _only_field_of_times(run, EVERY[number - 1])
    if time:
        raise HealpolyError(f"a field of times needs a period: choose one under {Hint.ARGUMENT('every')}")
    return None, None


def starts_by_text(run: Run, name: str, every: str) -> dict[str, int | None]:
    """Give the start of the period for each value of a field. All of it decides between day and month."""
    texts = list(dict.fromkeys(map(text_of, values_of(run, run.source, name))))
    return dict(zip(texts, _periods(run, every).starts(texts, f"field {name!r}")))


def _periods(run: Run, every: str) -> Periods:
    return Periods(every, run.text("TIME_FORMAT") or None)


def text_of(value: object) -> str:
    return "" if plain(value) is None else label_of(value)


def in_one_type(periods: Column, every: str) -> tuple[Labels, QgsField]:
    codes, labels = periods.labelled()
    starts = Labels.of_objects(Periods(every).starts(list(map(text_of, labels.tolist())), f"field {every!r}"))
    # A missing period has the code −1, which so stays.
    return as_field(Labels(np.append(starts.codes, -1)[codes], starts.labels), every)


def as_field(starts: Column, every: str) -> tuple[Labels, QgsField]:
    codes, seconds = starts.labelled()
    if Periods(every).is_cycle:
        return Labels(codes, seconds), QgsField(every.replace("-", "_"), WHOLE)
    labels = np.empty(len(seconds), object)
    for place, second in enumerate(seconds.astype(np.int64).tolist()):
        # As UTC, in which no hour is skipped or comes twice.
        moment = QDateTime.fromSecsSinceEpoch(second).toUTC()
        labels[place] = moment if every == "hour" else moment.date()
    return Labels(codes, labels), QgsField(every, DATE_AND_TIME if every == "hour" else DATE)


def _only_field_of_times(run: Run, every: str) -> str:
    head = list(itertools.islice(run.source.features(without_geometry()), _FEATURES_LOOKED_AT))
    samples = {
        field.name(): None
        if field.type() in (DATE, DATE_AND_TIME)
        else [text_of(each[place]) for each in head]
        for place, field in enumerate(run.source.fields)
    }
    cure = f"choose one under {Hint.ARGUMENT('time')}"
    name = _periods(run, every).column_among(samples, cure, run.report)
    run.report.fact(f"The times are those of the field {name}")
    return name

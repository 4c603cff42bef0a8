"""A field of times, cut down to the periods that split cells."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsField, QgsProcessingParameterDefinition, QgsProcessingParameterEnum
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ..core import PERIODS, Column, HealpolyError, Labels, Numbers, period_starts, period_text
from ..fields import DATE, DATE_AND_TIME, TEXT, plain
from . import parameters
from .run import Run, without_geometry

_FEATURES_LOOKED_AT = 1000
_EPOCH = QDate(1970, 1, 1)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?")


def declare() -> list[QgsProcessingParameterDefinition]:
    return [
        QgsProcessingParameterEnum("EVERY", "Split by period", ["no", *PERIODS], defaultValue=0),
        *parameters.advanced(parameters.field("TIME", "Field of times (by default the only one)")),
    ]


def chosen(run: Run) -> tuple[str | None, str | None]:
    """The period and the field of times."""
    number, time = run.value("Enum", "EVERY"), run.value("String", "TIME")
    if number:
        return PERIODS[number - 1], time or _only_field_of_times(run)
    if time:
        raise HealpolyError('a field of times needs a period: choose one under "Split by period"')
    return None, None


def starts_of(values: Sequence[object], field: QgsField, every: str) -> Column:
    """In seconds since 1970. A date is as written, and an hour with a time zone is in UTC."""
    seconds, missing = np.zeros(len(values), np.int64), np.zeros(len(values), bool)
    for row, value in enumerate(values):
        if plain(value) in (None, ""):
            missing[row] = True
        elif (clock := _seconds(value, every == "hour")) is not None:
            seconds[row] = clock
        else:
            raise HealpolyError(
                f"{value!r:.60} in field {field.name()!r} is not a date or time such as 2020-03-31 or "
                "2020-03-31T14:00: convert the field with to_datetime() in the field calculator"
            )
    return Numbers(period_starts(seconds.astype("datetime64[s]"), every).astype(np.int64), missing)


def as_texts(starts: np.ndarray, every: str) -> list[str]:
    return [period_text(start, every) for start in starts.astype(np.int64).astype("datetime64[s]")]


def as_field(starts: Column, every: str) -> tuple[Labels, QgsField]:
    codes, seconds = starts.labelled()
    labels = np.empty(len(seconds), object)
    for place, second in enumerate(seconds.astype(np.int64).tolist()):
        # As UTC, in which no hour is skipped or comes twice.
        moment = QDateTime.fromSecsSinceEpoch(second).toUTC()
        labels[place] = moment if every == "hour" else moment.date()
    return Labels(codes, labels), QgsField(every, DATE_AND_TIME if every == "hour" else DATE)


def _seconds(value: object, by_hour: bool) -> int | None:
    clock = QTime(0, 0)
    if isinstance(value, str) and _ISO.fullmatch(text := value.strip()):
        iso = Qt.DateFormat.ISODate
        if by_hour and len(text) > 10:
            # Read apart from the date, which this computer's summer time must not shift.
            moment = QDateTime.fromString(text.replace(" UTC", "Z"), iso)
            is_local = moment.timeSpec() == Qt.TimeSpec.LocalTime
            clock = QTime.fromString(text[11:16], iso)
            value = QDate.fromString(text[:10], iso) if is_local and moment.isValid() else moment
        else:
            value = QDate.fromString(text[:10], iso)
    if isinstance(value, QDateTime):
        moment = value.toUTC() if by_hour and value.timeSpec() != Qt.TimeSpec.LocalTime else value
        value, clock = moment.date(), moment.time()
    if isinstance(value, QDate) and value.isValid():
        return _EPOCH.daysTo(value) * 86400 + clock.hour() * 3600
    return None


def _only_field_of_times(run: Run) -> str:
    head = list(itertools.islice(run.source.features(without_geometry()), _FEATURES_LOOKED_AT))
    found = []
    for position, field in enumerate(run.source.fields):
        texts = [text for each in head if (text := plain(each[position]))] if field.type() == TEXT else []
        times = sum(_seconds(text, False) is not None for text in texts)
        if field.type() in (DATE, DATE_AND_TIME) or 2 * times > len(texts):
            found.append(field.name())
    if len(found) != 1:
        cause = f"several fields hold times, {', '.join(found)}" if found else "no field holds dates or times"
        raise HealpolyError(f'{cause}: choose one under "Field of times"')
    return found[0]

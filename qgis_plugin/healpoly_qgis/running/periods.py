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

from ..core import (
    PERIODS,
    Column,
    HealpolyError,
    Hint,
    Labels,
    checked_time_format,
    period_starts,
    period_text,
    read_column,
    take_or_missing,
    time_column_among,
)
from ..fields import DATE, DATE_AND_TIME, label_of, plain
from . import parameters
from .cells import values_of
from .run import Run, without_geometry

_FEATURES_LOOKED_AT = 1000


def declare() -> list[QgsProcessingParameterDefinition]:
    title = "Format of times, where it is in doubt: dmy, mdy, epoch, or as in %d.%m.%y"
    return [
        QgsProcessingParameterEnum("EVERY", "Split by period", ["no", *PERIODS], defaultValue=0),
        *parameters.advanced(
            parameters.field("TIME", "Field of times (by default the only one)"),
            QgsProcessingParameterString("TIME_FORMAT", title, optional=True),
        ),
    ]


def chosen(run: Run) -> tuple[str | None, str | None]:
    """Give the period and the field of times."""
    number, time = run.value("Enum", "EVERY"), run.value("String", "TIME")
    if number:
        return PERIODS[number - 1], time or _only_field_of_times(run)
    if time:
        raise HealpolyError(f"a field of times needs a period: choose one under {Hint.ARGUMENT('every')}")
    return None, None


def starts_by_text(run: Run, name: str, every: str) -> dict[str, int | None]:
    """Give the start of the period for each value of a field. All of it decides between day and month."""
    texts = list(dict.fromkeys(map(text_of, values_of(run, run.source, name))))
    return dict(zip(texts, _starts(texts, name, every, checked_time_format(run.text("TIME_FORMAT") or None))))


def _starts(texts: list[str], name: str, every: str, time_format: str | None = None) -> list[int | None]:
    """Give the periods' starts in seconds since 1970.

    A date is as written, and an hour with a time zone is in UTC.
    """
    times = read_column(texts, f"field {name!r}", time_format)
    bad, cause = times.faults(every, in_utc := times.are_zoned and every == "hour")
    if bad.any():
        raise HealpolyError(f"{texts[bad.argmax()]!r:.60} in field {name!r} {cause}")
    starts = period_starts((times.in_utc() if in_utc else times).first, every)
    return [
        None if lacks else start for start, lacks in zip(starts.astype(np.int64).tolist(), np.isnat(starts))
    ]


def text_of(value: object) -> str:
    return "" if plain(value) is None else label_of(value)


def in_one_type(periods: Column, every: str) -> tuple[Labels, QgsField]:
    codes, labels = periods.labelled()
    starts = Labels.of_objects(_starts(list(map(text_of, labels.tolist())), every, every))
    return as_field(take_or_missing(starts, codes), every)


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


def _only_field_of_times(run: Run) -> str:
    head = list(itertools.islice(run.source.features(without_geometry()), _FEATURES_LOOKED_AT))
    samples = {
        field.name(): None
        if field.type() in (DATE, DATE_AND_TIME)
        else [text_of(each[place]) for each in head]
        for place, field in enumerate(run.source.fields)
    }
    time_format = checked_time_format(run.text("TIME_FORMAT") or None)
    name, doubt = time_column_among(samples, time_format, f"choose one under {Hint.ARGUMENT('time')}")
    run.tell(f"The times are those of the field {name}")
    if doubt:
        run.warn(doubt)
    return name

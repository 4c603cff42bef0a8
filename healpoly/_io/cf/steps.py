"""The *steps* of gridded data: its places along time, depth and every other dimension that is not of the map.

Steps have labels, which become categories. A user may choose steps by their labels, and average them by
period.
"""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._core.engine.checks import one_of
from ..._core.errors import HealpolyError, UsageError
from ..._core.hints import Hint
from ..._core.times.periods import ALL, EVERY_OR_ALL, PERIODS, column_of, periods_of
from ..._tables.conditions import Condition, Where, parse_conditions
from .cf_places import LATITUDE, LONGITUDE, is_named
from .cf_values import TimeUnit, decoded, text_of

if TYPE_CHECKING:
    import xarray as xr

COORDINATES_KEY = "coordinates"  # in a record: the labels that all its rows share

_OF_MAPPINGS = {"grid_mapping_name", "crs_wkt", "spatial_ref", "healpix_nside", "GeoTransform"}
_LEAD_TIMES = ("forecast_period", "step")
# Under these, the periods go by the name that the data has for its times.
_KEEP_THE_NAME = ("hour", "day", "week", "month", "year")
_STARTS = {"microsecond": 0, "second": 0, "minute": 0, "hour": 0, "day": 1, "month": 1}


class Choice(NamedTuple):
    """What a user asks of gridded data before it is binned."""

    where: tuple[Condition, ...] = ()
    missing: tuple[float, ...] = ()
    every: str | None = None

    @classmethod
    def of(
        cls, where: Where, missing: float | str | Iterable[float | str] | None, every: str | None
    ) -> Choice:
        given = [] if missing is None else np.ravel(np.array(missing, object)).tolist()
        try:
            numbers = tuple(map(float, given))
        except (TypeError, ValueError):
            raise UsageError(
                f"gridded data holds numbers, so give {Hint.ARGUMENT('missing')} numbers"
            ) from None
        return cls(
            parse_conditions(where), numbers, None if every is None else one_of(every, "every", EVERY_OR_ALL)
        )


class Label(NamedTuple):
    """A dimension has one main label. Auxiliary and scalar coordinates are *spare* ones.

    A spare label becomes a column only where steps would be confused without it.
    """

    name: str
    dim: Hashable | None  # None for a scalar coordinate
    values: np.ma.MaskedArray  # in one dimension
    is_spare: bool = False

    @property
    def is_time(self) -> bool:
        return self.values.dtype.kind == "M" or any(hasattr(each, "calendar") for each in self.values[:1])


def labels_of(dataset: xr.Dataset, dims: Iterable[Hashable], unit: TimeUnit = "s") -> list[Label]:
    """Give the labels along ``dims``, and the scalar ones. A dimension without any is numbered from 0."""
    variables, labels = dataset.variables, []

    def label(name: Hashable, dim: Hashable | None) -> Label:
        values = decoded(dataset[name].variable, unit=unit).reshape(-1)
        if name == "Times":  # of WRF, as 2000-01-24_12:00:00
            with suppress(ValueError):
                values = np.ma.array([str(text_of(each)).replace("_", "T") for each in values], f"M8[{unit}]")
        return Label(str(name), dim, values, is_spare=True)

    for dim in dims:
        names = [name for name in dataset.coords if variables[name].dims == (dim,)]
        names = names or [n for n in ("time", "Times") if n in variables and variables[n].dims == (dim,)]
        found = [label(name, dim) for name in sorted(names, key=lambda name: name != dim) or [dim]]
        if dataset[found[0].name].attrs.get("axis") == "T":  # in NEMO, a counter beside the true times
            found.sort(key=lambda each: not each.is_time)
        labels += [found[0]._replace(is_spare=False), *found[1:]]
    for name, each in dataset.coords.variables.items():
        is_place = any(is_named(name, each, pattern) for pattern in (LONGITUDE, LATITUDE))
        if not (each.ndim or is_place or name in ("crs", "band") or _OF_MAPPINGS.intersection(each.attrs)):
            labels.append(label(name, None))
    return labels


def time_among(labels: Sequence[Label]) -> Label:
    """Give the times that ``every`` goes by: those at which the values hold, and not a forecast's start."""
    times = [each for each in labels if each.is_time]
    if not times:
        raise HealpolyError(
            f"{Hint.ARGUMENT('every')} needs steps with dates, and it has "
            f"{', '.join(repr(each.name) for each in labels) or 'no steps'}: give a time coordinate units "
            'such as "days since 2000-01-01"'
        )
    return min(times, key=lambda each: (each.name != "valid_time", each.is_spare, "reference" in each.name))


def periods_for(time: Label, every: str) -> Label:
    """Give the period of each time, or its place in a cycle."""
    if time.values.dtype.kind == "M":
        periods = periods_of(time.values.data, every).data
    else:
        periods = np.array([_period_in_calendar(each, every) for each in time.values.data])
    name = time.name if every in _KEEP_THE_NAME else column_of(every)
    return Label(name, time.dim, np.ma.array(periods, mask=np.ma.getmaskarray(time.values)))


def by_period(labels: Sequence[Label], every: str) -> list[Label]:
    """Put its period in place of each time, and drop the labels that vary with the time."""
    time = time_among(labels)

    def stays(each: Label) -> bool:
        if each is time:
            return every != ALL
        if each.dim is None:
            return not (each.is_time or each.name.removesuffix("_hours") in _LEAD_TIMES)
        return each.dim != time.dim

    return [periods_for(time, every) if each is time else each for each in labels if stays(each)]


def _period_in_calendar(time: datetime.datetime, every: str) -> datetime.datetime | int:
    """``time`` is one of cftime's, in a model's own calendar."""
    if every in ("week", "weekday"):
        days_since_monday = time.dayofwk  # type: ignore[attr-defined]
        if every == "weekday":
            return days_since_monday + 1
        time -= datetime.timedelta(days=days_since_monday)
    if every not in PERIODS:
        return {"hour-of-day": time.hour, "month-of-year": time.month, ALL: 0}[every]
    finer = {"hour": 3, "day": 4, "week": 4, "month": 5, "quarter": 5, "year": 6}[every]
    start = time.replace(**dict(list(_STARTS.items())[:finer]))  # type: ignore[arg-type]
    return start.replace(month=start.month - (start.month - 1) % 3) if every == "quarter" else start


def plain(values: np.ma.MaskedArray) -> np.ndarray:
    """Give labels as numbers, datetime64 or text, which NumPy can sort."""
    if values.dtype.kind in "OSUT":
        return np.array([text_of(each) or "" for each in values.tolist()], object)
    return values.data


def recorded(value: object) -> object:
    """Give a label as JSON can hold it."""
    if isinstance(value, np.datetime64):
        return str(value.astype("M8[s]") if value == value.astype("M8[s]") else value)
    value = value.item() if isinstance(value, np.generic) and value.dtype.kind != "m" else value
    return value if isinstance(value, (int, float)) and np.isfinite(value) else text_of(value)

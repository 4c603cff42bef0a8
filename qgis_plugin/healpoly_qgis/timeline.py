"""A layer's place in time, for the Temporal Controller."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsDateTimeRange,
    QgsExpression,
    QgsInterval,
    QgsTemporalNavigationObject,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerTemporalProperties,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt
from qgis.utils import iface

from .core import CellColumns, Labels, Periods
from .fields import label_of

# For each period: NumPy's unit, and expressions for its first and last second. They are built from the
# clock's numbers at the time {0}, since the controller goes by those in any time zone.
_DAY = "make_datetime(year({0}), month({0}), day({0}), "
_PERIODS = {
    "year": ("Y", "make_datetime(year({0}), 1, 1, 0, 0, 0)", "make_datetime(year({0}), 12, 31, 23, 59, 59)"),
    "month": (
        "M",
        "make_datetime(year({0}), month({0}), 1, 0, 0, 0)",
        "make_datetime(year({0}) + month({0}) // 12, month({0}) % 12 + 1, 1, 0, 0, 0)"
        " - make_interval(seconds := 1)",
    ),
    "quarter": (
        "M",
        "make_datetime(year({0}), month({0}), 1, 0, 0, 0)",
        "make_datetime(year({0}) + month({0}) // 10, (month({0}) + 2) % 12 + 1, 1, 0, 0, 0)"
        " - make_interval(seconds := 1)",
    ),
    "week": ("D", _DAY + "0, 0, 0)", _DAY + "22, 59, 59) + to_interval('6 days')"),
    "day": ("D", _DAY + "0, 0, 0)", _DAY + "23, 59, 59)"),
    "hour": ("h", _DAY + "hour({0}), 0, 0)", _DAY + "hour({0}), 59, 59)"),
}


class Timeline(NamedTuple):
    field: str
    every: str
    starts: np.ndarray  # of the periods, ascending

    @classmethod
    def of(cls, table: CellColumns) -> Timeline | None:
        """Steps that are no recorded period get the longest one that keeps them apart."""
        for name in table.by:
            column = table.columns[name]
            labels = column.labels.tolist() if isinstance(column, Labels) else []
            if labels and isinstance(labels[0], (QDate, QDateTime)):
                texts = list(map(label_of, labels))
                periods = ("year", "month", "day") if len(texts) > 1 else ("day",)
                apart = (each for each in periods if len(_starts(texts, each)) == len(texts))
                every = name if name == table.facts.get("every") else next(apart, "hour")
                return cls(name, every, _starts(texts, every))
        return None

    def attach(self, layer: QgsVectorLayer, names: Mapping[str, str]) -> None:
        """It takes a start and an end: with a lone field, QGIS 3.22 shows the wrong period."""
        field, settings = QgsExpression.quotedColumnRef(names[self.field]), layer.temporalProperties()
        _, start, end = (each.format(field) for each in _PERIODS[self.every])
        settings.setMode(QgsVectorLayerTemporalProperties.ModeFeatureDateTimeStartAndEndFromExpressions)
        settings.setStartExpression(start)
        settings.setEndExpression(end)
        settings.setIsActive(True)

    def prepare_controller(self) -> None:
        """Give it a frame for each step, unless the user has it running for other layers."""
        controller, modes = iface and iface.mapCanvas().temporalController(), QgsTemporalNavigationObject
        if not controller or controller.navigationMode() != modes.NavigationMode.NavigationOff:
            return
        unit = _PERIODS[self.every][0]
        starts = self.starts.astype(f"datetime64[{unit}]")
        days = 7 if self.every == "week" else 1
        shortest = 3 if self.every == "quarter" else days
        length = int(np.gcd.reduce(np.diff(starts).astype(int))) if len(starts) > 1 else shortest
        ends = np.array([starts[0], starts[-1] + np.array(length, f"timedelta64[{unit}]")]).astype(
            "datetime64[s]"
        )
        first, last = (QDateTime.fromString(f"{each}Z", Qt.DateFormat.ISODate) for each in ends)
        controller.setTemporalExtents(QgsDateTimeRange(first, last))
        period = getattr(QgsUnitTypes, "TemporalMonths" if unit == "M" else f"Temporal{self.every.title()}s")
        controller.setFrameDuration(QgsInterval(length // days, period))


def _starts(texts: list[str], every: str) -> np.ndarray:
    """Give the distinct periods that the times fall in."""
    return np.unique(Periods(every).starts_by_the_clock(texts))

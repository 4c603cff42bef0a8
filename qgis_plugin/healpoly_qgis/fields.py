"""Fields and attribute values, on Qt 5 and 6, to and from the library's columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsField
from qgis.PyQt.QtCore import QMetaType, QVariant

from .core import Column, HealpolyError, Labels, Numbers

if Qgis.QGIS_VERSION_INT >= 33800:
    WHOLE, REAL, TEXT = QMetaType.Type.LongLong, QMetaType.Type.Double, QMetaType.Type.QString
else:
    WHOLE, REAL, TEXT = QVariant.LongLong, QVariant.Double, QVariant.String


def plain(value: Any) -> Any:
    """None for NULL, which is a QVariant on Qt 5, or a date that is not set."""
    return None if hasattr(value, "isNull") and value.isNull() else value


def position_of(fields: Any, name: str) -> int:
    if (position := fields.lookupField(name)) < 0:
        raise HealpolyError(f"there is no field {name!r}; the fields are {', '.join(fields.names())}")
    return position


def to_column(values: Sequence[Any], field: QgsField) -> Column:
    if not set(map(type, values)) <= {int, float, str}:
        values = list(map(plain, values))
    if field.type() == REAL:
        return Numbers(np.array(values, np.float64))
    if field.isNumeric():
        missing = np.array([value is None for value in values], bool)
        return Numbers(
            np.array([value or 0 for value in values], np.int64), missing if missing.any() else None
        )
    try:
        return Labels.of_objects(values)
    except TypeError:
        raise HealpolyError(
            f"field {field.name()!r} is a {field.typeName()}, which has no statistics"
        ) from None


def numbers_if_all_are(column: Column) -> Column:
    """For a CSV, whose fields are all text."""
    if isinstance(column, Labels) and all(isinstance(label, str) for label in column.labels):
        for kind in (int, float):
            try:
                numbers = np.array([*(kind(label or 0) for label in column.labels), 0])[column.codes]
            except (ValueError, OverflowError):
                continue
            missing = np.append(column.labels == "", True)[column.codes]
            return Numbers(np.where(missing, np.nan, numbers)) if kind is float else Numbers(numbers, missing)
    return column


def cell_field(tokens: bool) -> QgsField:
    return QgsField("cell", TEXT, len=64) if tokens else QgsField("cell", WHOLE)


def result_fields(columns: Mapping[str, Column], kept: Mapping[str, QgsField]) -> list[QgsField]:
    """For a binned table, but for "cell". Columns in ``kept`` hold an input field's own values."""
    fields = []
    for name, column in list(columns.items())[1:]:
        like = kept.get(name)
        if like is None:
            fields.append(QgsField(name, REAL if column[0].dtype.kind == "f" else WHOLE))
        else:
            fields.append(QgsField(name, like.type(), like.typeName(), like.length(), like.precision()))
    return fields


def beside_cell(fields: Any, also_taken: Sequence[str] = ()) -> list[QgsField]:
    """Copies of an input's fields, with a number on each name that is taken. Many formats ignore case."""
    taken, copies = ["cell", *also_taken], []
    names = [name.lower() for name in fields.names()]
    for field in fields:
        copies.append(QgsField(field))
        if field.name().lower() in taken:
            numbered = (f"{field.name()}_{number}" for number in range(2, len(names) + 3))
            copies[-1].setName(next(name for name in numbered if name.lower() not in names))
    return copies

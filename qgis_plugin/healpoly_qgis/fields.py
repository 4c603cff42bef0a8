"""Fields and attribute values, on Qt 5 and 6, to and from the library's columns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np
from qgis.core import Qgis, QgsField, QgsFields
from qgis.PyQt.QtCore import QDate, QDateTime, QMetaType, Qt, QTime, QVariant

from .core import GRID_COLUMN, CellColumns, Column, HealpolyError, Labels, Numbers, class_name

if Qgis.QGIS_VERSION_INT >= 33800:
    WHOLE, REAL, TEXT = QMetaType.Type.LongLong, QMetaType.Type.Double, QMetaType.Type.QString
    DATE, DATE_AND_TIME = QMetaType.Type.QDate, QMetaType.Type.QDateTime
    COLLECTIONS = QMetaType.Type.QVariantList, QMetaType.Type.QStringList, QMetaType.Type.QVariantMap
else:
    WHOLE, REAL, TEXT = QVariant.LongLong, QVariant.Double, QVariant.String
    DATE, DATE_AND_TIME = QVariant.Date, QVariant.DateTime
    COLLECTIONS = QVariant.List, QVariant.StringList, QVariant.Map

_Value = TypeVar("_Value")


def plain(value: _Value) -> _Value | None:
    """Give None for NULL, which is a QVariant on Qt 5, or a date that is not set."""
    return None if hasattr(value, "isNull") and value.isNull() else value


def label_of(value: object) -> str:
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate)
    return class_name(value)


def position_of(fields: QgsFields, name: str) -> int:
    if (position := fields.lookupField(name)) < 0:
        raise HealpolyError(f"there is no field {name!r}; the fields are {', '.join(fields.names())}")
    return position


def to_column(values: Sequence[object], field: QgsField) -> Column:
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
    """Read text as numbers if all of it is, since the fields of a CSV are all text."""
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


def own_fields(table: CellColumns, inputs: Mapping[str, QgsField]) -> dict[str, QgsField]:
    """Give the input's field for each column of a binned table that holds some of its values."""
    own = {name: inputs[each.source] for name, each in table.meanings.items() if each.holds_own_values}
    # The greatest of prices in a field of text is a number.
    own = {
        name: field
        for name, field in own.items()
        if field.type() != TEXT or isinstance(table.columns[name], Labels)
    }
    return {**own, **{name: inputs[name] for name in table.by}}


def fields_for(columns: Mapping[str, Column], kept: Mapping[str, QgsField]) -> list[QgsField]:
    """Columns in ``kept`` hold an input field's own values."""
    fields = []
    for name, column in columns.items():
        if (like := kept.get(name)) is not None:
            fields.append(QgsField(name, like.type(), like.typeName(), like.length(), like.precision()))
        elif (numbers := column.numbers() if isinstance(column, Labels) else column) is None:
            fields.append(QgsField(name, TEXT))
        else:
            fields.append(QgsField(name, REAL if numbers.values.dtype.kind == "f" else WHOLE))
    return fields


def beside_cell(fields: Iterable[QgsField], also_taken: Sequence[str] = ()) -> list[QgsField]:
    """Copy an input's fields, which make way for a new cell and its grid."""
    return renamed(fields, ["cell", GRID_COLUMN, *also_taken])


def renamed(fields: Iterable[QgsField], taken: Sequence[str], own: Sequence[str] = ()) -> list[QgsField]:
    """Copy the fields, with a number on each name that is taken, in any case.

    Those named in ``own`` go first.
    """
    copies = [QgsField(field) for field in fields]
    names = {field.name().lower() for field in copies}
    used = {*taken, *(field.name().lower() for field in copies if field.name() in own)}
    for field in copies:
        if field.name() not in own and field.name().lower() in used:
            numbered = (f"{field.name()}_{number}" for number in range(2, 2 * len(copies) + 3))
            field.setName(next(name for name in numbered if name.lower() not in names | used))
        used.add(field.name().lower())
    return copies

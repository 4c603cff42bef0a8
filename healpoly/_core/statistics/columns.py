"""The two kinds of column that statistics work on: numbers, and labels such as text."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Callable, NamedTuple, Union

import numpy as np

from ..engine.checks import is_missing
from ..engine.grouping import Groups
from ..errors import HealpolyError
from ..hints import Hint


class Numbers(NamedTuple):
    """float64, where NaN is missing; or int64, with a mask if any is."""

    values: np.ndarray
    missing: np.ndarray | None = None

    def present(self) -> np.ndarray | None:
        """Mark the values that are present, or give None where all are."""
        if self.values.dtype.kind == "f":
            # A minimum is NaN if any value is, and is quicker than a mask.
            return ~np.isnan(self.values) if np.isnan(self.values.min(initial=0)) else None
        return None if self.missing is None else ~self.missing

    def labelled(self) -> Labels:
        present = self.present()
        rows = slice(None) if present is None else present
        codes = np.full(len(self.values), -1, np.int64)
        labels, codes[rows] = np.unique(self.values[rows], return_inverse=True)
        return Labels(codes, labels)


class Labels(NamedTuple):
    """Codes into distinct, ascending labels; −1 is missing."""

    codes: np.ndarray
    labels: np.ndarray

    @classmethod
    def of(cls, codes: np.ndarray, labels: np.ndarray) -> Labels:
        """Make the column from labels in any order, which may repeat."""
        try:
            labels, ranks = np.unique(labels, return_inverse=True)
        except TypeError as error:
            raise HealpolyError(
                f"a {Hint.COLUMN}'s values are of types that cannot be compared: {error}"
            ) from None
        return cls(np.append(ranks.astype(np.int64), -1)[codes], labels)

    @classmethod
    def of_objects(cls, values: Sequence[Hashable]) -> Labels:
        known: dict[Hashable, int] = {}
        codes = [-1 if is_missing(value) else known.setdefault(value, len(known)) for value in values]
        labels = np.empty(len(known), object)
        for place, label in enumerate(known):  # at once, NumPy would unpack tuples
            labels[place] = label
        return cls.of(np.array(codes, np.int64), labels)

    def present(self) -> np.ndarray | None:
        """Mark the values that are present, or give None where all are."""
        return self.codes >= 0 if self.codes.min(initial=0) < 0 else None

    def labelled(self) -> Labels:
        return self

    def numbers(self) -> Numbers | None:
        """Give the labels as numbers, or None if they are none. Those too wide for an int64 are rounded."""
        if len(self.labels) and not isinstance(self.labels[0], numbers.Number):
            return None
        ends = [*self.labels[:1].tolist(), *self.labels[-1:].tolist()]
        if ends and all(isinstance(end, int) and abs(end) < 2**63 for end in ends):
            whole = self.labels.astype(np.int64)
            if (whole == self.labels).all():
                return Numbers(np.append(whole, 0)[self.codes], self.codes < 0)
        return Numbers(np.append(self.labels.astype(np.float64), np.nan)[self.codes])

    def take(self, rows: np.ndarray | slice) -> Labels:
        return Labels(self.codes[rows], self.labels)


Column = Union[Numbers, Labels]


def stored(column: Column) -> np.ndarray:
    """Give the values, or the codes."""
    return column.values if isinstance(column, Numbers) else column.codes


def holds_text(column: Column) -> bool:
    return isinstance(column, Labels) and len(column.labels) > 0 and isinstance(column.labels[0], str)


def take_rows(column: Column, rows: np.ndarray | slice) -> Column:
    if isinstance(column, Labels):
        return column.take(rows)
    return Numbers(column.values[rows], None if column.missing is None else column.missing[rows])


def take_or_missing(column: Column, rows: np.ndarray) -> Column:
    """A row of −1 gives a missing value."""
    if isinstance(column, Labels):
        return Labels(np.append(column.codes, -1)[rows], column.labels)
    if column.values.dtype.kind == "f":
        return Numbers(np.append(column.values, np.nan)[rows])
    missing = rows < 0 if column.missing is None else np.append(column.missing, True)[rows]
    return Numbers(np.append(column.values, 0)[rows], missing if missing.any() else None)


def join_labels(parts: Sequence[Labels]) -> Labels:
    if len(parts) == 1:
        return parts[0]
    offsets = np.cumsum([0] + [len(part.labels) for part in parts])
    codes = [np.where(part.codes < 0, -1, part.codes + offset) for part, offset in zip(parts, offsets)]
    labels = [part.labels for part in parts if len(part.labels)] or [parts[0].labels]
    if len({isinstance(each[0], str) for each in labels if len(each)}) > 1:
        raise HealpolyError(
            f"a {Hint.COLUMN} holds text in one batch and numbers in another: give it one type"
        )
    return Labels.of(np.concatenate(codes), np.concatenate(labels))


def join_columns(parts: Sequence[Column]) -> Column:
    numbers = [part for part in parts if isinstance(part, Numbers)]
    if len(numbers) < len(parts):
        return join_labels([part.labelled() for part in parts])
    if len(parts) == 1:
        return parts[0]
    values = np.concatenate([part.values for part in numbers])
    if all(part.missing is None for part in numbers):
        return Numbers(values)
    missing = np.concatenate(
        [np.zeros(len(p.values), bool) if p.missing is None else p.missing for p in numbers]
    )
    return (
        Numbers(np.where(missing, np.nan, values)) if values.dtype.kind == "f" else Numbers(values, missing)
    )


def as_list(column: Column) -> list[object]:
    """Give Python values, with None for the missing."""
    if isinstance(column, Labels):
        labels = [*column.labels.tolist(), None]
        return [labels[code] for code in column.codes.tolist()]
    present, values = column.present(), column.values.astype(object)
    if present is not None:
        values[~present] = None
    return values.tolist()


def as_floats(column: Column) -> np.ndarray | None:
    """Give its numbers with NaN for the missing, or None if it holds none."""
    numbers = column.numbers() if isinstance(column, Labels) else column
    if numbers is None:
        return None
    values = numbers.values.astype(np.float64, copy=False)
    return values if numbers.missing is None else np.where(numbers.missing, np.nan, values)


def class_name(label: object) -> str:
    """Spell a label for the name of a column: 2.0 as 2."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def grouped_by(keys: np.ndarray, bound: int, categories: Sequence[Column]) -> tuple[Groups, list[Labels]]:
    """Group by keys below ``bound`` and then by categories, the missing one last. Give each group's too."""
    labelled = [each.labelled() for each in categories]
    bounds = [len(each.labels) + 1 for each in labelled]
    groups = Groups([keys, *(each.codes % size for each, size in zip(labelled, bounds))], [bound, *bounds])
    found = zip(groups.keys[1:], labelled)
    return groups, [Labels(np.where(key == len(each.labels), -1, key), each.labels) for key, each in found]


def grouped_by_category(categories: Sequence[Column], rows: int) -> tuple[Groups, list[Labels]]:
    return grouped_by(np.zeros(rows, np.int64), 1, categories)


class LazyColumns(Mapping[str, Column]):
    """Makes each column when it is first asked for, so that those which a step passes over cost nothing."""

    def __init__(self, names: Iterable[str], make: Callable[[str], Column]) -> None:
        self._names, self._make = dict.fromkeys(names), functools.lru_cache(maxsize=None)(make)

    def __getitem__(self, name: str) -> Column:
        return self._make(name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

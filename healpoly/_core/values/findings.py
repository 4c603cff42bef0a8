"""What a run learns of its columns while it reads them, and can judge only once it has seen all rows."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice

from ..errors import HealpolyError
from ..hints import Hint
from ..times.dates import century_doubt

MOST_SPELLINGS = 5000  # of a column, among which the nearest to an unmet value is sought
_MOST_NAMED = 5
_ALIKE, _MISSPELLED = 0.5, 0.75  # by difflib's measure, where 1 is the same text


@dataclass
class Findings:
    """Each field goes by the columns' names. Those of several files, threads or workers merge."""

    units: dict[str, tuple[str, str]] = field(default_factory=dict)  # each with a value that has it
    texts: dict[str, dict[float, str]] = field(default_factory=dict)  # of numbers that are classes too
    short_years: dict[str, tuple[int, int]] = field(default_factory=dict)  # the first and last, in full
    is_met: dict[str, dict[str, bool]] = field(default_factory=dict)  # for the values in conditions
    spellings: dict[str, dict[str, None]] = field(default_factory=dict)  # while one of those is unmet
    saw_all_rows: bool = True  # false where parts of a file were passed over

    def note_unit(self, column: str, unit: str, example: str) -> None:
        """Refuse a column that has another unit elsewhere."""
        known_unit, known_example = self.units.setdefault(column, (unit, example))
        if unit != known_unit:
            raise HealpolyError(
                f"{Hint.COLUMN} {column!r} has two units, in {known_example!r:.60} and {example!r:.60}: "
                "convert its values to one, or take the rows of one at a time"
            )

    def unit_of(self, column: str) -> str:
        return self.units.get(column, ("", ""))[0]

    def note_short_years(self, column: str, first: int, last: int) -> None:
        known_first, known_last = self.short_years.get(column, (first, last))
        self.short_years[column] = min(first, known_first), max(last, known_last)

    def note_met(self, column: str, asked: Iterable[str], met: Collection[str]) -> None:
        """Note which values of a condition some rows had."""
        known = self.is_met.setdefault(column, {})
        for value in filter(None, asked):
            known[value] = known.get(value, False) or value in met

    def unmet(self, column: str) -> list[str]:
        return [value for value, is_met in self.is_met.get(column, {}).items() if not is_met]

    def note_spellings(self, column: str, texts: Iterable[str]) -> None:
        known = self.spellings.setdefault(column, {})
        known.update(dict.fromkeys(islice(texts, MOST_SPELLINGS)))

    def absorb(self, other: Findings) -> None:
        for column, (unit, example) in other.units.items():
            self.note_unit(column, unit, example)
        for column, texts in other.texts.items():
            self.texts[column] = {**texts, **self.texts.get(column, {})}
        for column, (first, last) in other.short_years.items():
            self.note_short_years(column, first, last)
        for column, values in other.is_met.items():
            self.note_met(column, values, {value for value, is_met in values.items() if is_met})
        for column, spellings in other.spellings.items():
            if self.unmet(column) and len(self.spellings.get(column, ())) < 4 * MOST_SPELLINGS:
                self.note_spellings(column, spellings)
        self.saw_all_rows &= other.saw_all_rows

    def doubts(self) -> list[str]:
        """Give what the run has to say."""
        doubts = [
            century_doubt(f"{Hint.COLUMN} {column!r}", first, last)
            for column, (first, last) in self.short_years.items()
        ]
        rows = "no row" if self.saw_all_rows else "no row that was read"
        for column in filter(self.unmet, self.is_met):
            unmet = self.unmet(column)
            named = [self._with_nearest(column, value) for value in unmet[:_MOST_NAMED]]
            if len(unmet) > _MOST_NAMED:
                named.append(f"{len(unmet) - _MOST_NAMED:,} more")
            doubts.append(
                f"in {Hint.COLUMN} {column!r}, {rows} has {' or '.join(named)}: "
                f"check the values in {Hint.ARGUMENT('where')}"
            )
        return doubts

    def forget_unlike(self) -> None:
        """Keep only the unmet values that look misspelled. The others may be in rows that were not read."""
        for column, values in self.is_met.items():
            for value in self.unmet(column):
                values[value] = self._nearest(column, value, _MISSPELLED) is None

    def _with_nearest(self, column: str, value: str) -> str:
        nearest = self._nearest(column, value, _ALIKE)
        if nearest is None:
            return f"{value!r:.60}"
        in_quotes = ": for its comma, put it in double quotes" if "," in nearest else ""
        return f"{value!r:.60} (the nearest is {nearest!r:.60}{in_quotes})"

    def _nearest(self, column: str, value: str, least_likeness: float) -> str | None:
        import difflib

        spellings = {text.casefold(): text for text in self.spellings.get(column, ()) if text != value}
        nearest = difflib.get_close_matches(value.casefold(), spellings, n=1, cutoff=least_likeness)
        return spellings[nearest[0]] if nearest else None

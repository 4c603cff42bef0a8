"""One condition through the batches of a column, whose values are compared by what they mean.

The first values settle what a column of text holds. Only words and codes are ordered by the alphabet: a
comparison that cannot be made as it was asked is refused.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._core.errors import HealpolyError, errors_worded
from .._core.hints import Hint
from .._core.times.dates import why_no_time
from .._core.values.findings import MOST_SPELLINGS, Findings
from .._core.values.kinds import CODE, Holds, go_by_spelling, look_like_dates
from .._core.values.numbers import WrittenNumbers
from .._core.values.reader import ValueReader
from .arrow import decoded, from_numpy, from_texts, is_text
from .comparing import holds
from .conditions import Condition
from .limits import TIME_FORMS, limit_of
from .names import listing
from .numbered_times import are_times_to
from .text_arrays import first_present, without_missing, written_numbers
from .text_types import whole_if_possible
from .text_values import Origin, amounts_of, clocks_of
from .values import has_own_order

_LIKE_AN_AMOUNT = re.compile(r"^\D{0,5}\d+(?:[.,:h]\d| ?[a-z]{2,12}$| ?[kmM]$|-$)|^\W{1,3}\d")  # not a code
_YES_AND_NO = {"yes", "no", "y", "n", "1", "0"}
_TOO_ROUGH = "lies partly within the condition's time and partly outside: compare with a longer period"


class Verdict(NamedTuple):
    holds: np.ndarray
    bad: np.ndarray  # the rows whose values cannot be compared
    cause: str = ""  # why the first of them cannot


class ColumnTest:
    """``keeps_text`` asks for the alphabet. ``is_time`` is for the column that a run takes its times from."""

    def __init__(
        self, condition: Condition, origin: Origin, keeps_text: bool = False, is_time: bool = False
    ) -> None:
        self.name = condition.column
        self.condition = condition
        self.limits = [limit_of(value) for value in condition.values if value]
        self.keeps_text = keeps_text
        self._origin = origin
        self._is_time = is_time
        self._reader = ValueReader(self.name, origin.findings, origin.notation)
        self._times = origin.times(self.name)
        self._holds = Holds.WORDS if keeps_text else Holds.NOTHING
        self._numbers: WrittenNumbers | None = None  # of the latest batch, for ``in_one_unit``
        self._met: set[str] = set()
        # The rows that != keeps are just those that = does not.
        self._asked = condition if condition.is_order else condition._replace(operator="=")

    def __call__(self, array: pa.Array) -> Verdict:
        if self.condition.is_order and has_own_order(array) and not self.keeps_text:
            return self._of_ranks(array)
        array = decoded(array)
        if self._holds is Holds.NOTHING:
            self._settle(array)
        self._numbers = None
        if self._holds is Holds.TIMES and any(limit.span for limit in self.limits):
            verdict = self._of_times(array)
        elif is_text(array.type):
            verdict = self._of_text(array)
        else:
            verdict = Verdict(holds(self._asked, array, self._met), np.zeros(len(array), bool))
        if not self.condition.is_order:
            self._note_met(array)
        return verdict._replace(holds=~verdict.holds) if self.condition.operator == "!=" else verdict

    def in_one_unit(self, array: pa.Array, verdict: Verdict, used: np.ndarray) -> Verdict:
        """Finish the latest verdict, once it is known which rows the other conditions leave in."""
        numbers = self._numbers
        if numbers is None:
            return verdict
        if not self.condition.is_order:  # a word is not equal to any number
            numbers = numbers._replace(is_unreadable=np.zeros(len(used), bool))
        _, bad, cause = self._reader.in_one_unit(numbers, lambda row: array[row].as_py(), used)
        for limit in self.limits:
            if limit.unit and self._reader.unit not in (None, limit.unit):
                held = f"numbers in {self._reader.unit}" if self._reader.unit else "numbers without a unit"
                raise self.condition.misfit(held, limit.text, ": write the limit as the column has them")
        if self.condition.is_order and bad.any() and numbers.is_unreadable[bad.argmax()]:
            is_stray_word = self._reader.holds is Holds.NUMBERS and array[bad.argmax()].as_py().isalpha()
            cause += "" if is_stray_word else self._cure_of_alphabet()
        return Verdict(verdict.holds, bad, cause)

    def takes_for_times(self, numbers: pa.Array) -> bool:
        """Tell whether such numbers, as 20201231, are times to this condition."""
        return are_times_to(self.limits, self.name, numbers, self._times, self._is_time)

    def _settle(self, array: pa.Array) -> None:
        has_numbers = pa.types.is_integer(array.type) or array.type in (pa.float32(), pa.float64())
        if not (has_numbers or is_text(array.type)):
            return
        if has_numbers and not (self.limits and all(limit.span for limit in self.limits)):
            return
        sample = first_present(array)
        if not len(sample):
            return
        texts = sample.to_pylist()
        self._reader.settle(texts)
        self._holds = self._reader.holds
        if self._holds is Holds.NUMBERS:
            self._holds = Holds.TIMES if self.takes_for_times(sample) else Holds.NUMBERS
        elif self._holds is Holds.TIMES:
            self._times.fits(sample)
        if not has_numbers and self.condition.is_order:
            self._settle_order(texts)
        elif not has_numbers:
            self._refuse_if_never_equal(texts)

    def _settle_order(self, texts: list[str]) -> None:
        """Where the column's own values do not tell, the limit says as what they are to be compared."""
        (limit,) = self.limits
        if self._holds in (Holds.WORDS, Holds.UNREAD):
            if limit.span and (limit.number is None or look_like_dates(texts)):
                self._holds = Holds.TIMES
            elif limit.number is not None:
                self._holds = Holds.NUMBERS
            elif limit.clock is not None:
                self._holds = Holds.CLOCKS
            elif self._holds is Holds.WORDS and go_by_spelling([*texts, limit.text]):
                return
        elif self._holds is Holds.TRUTHS and limit.truth is None and len(texts[0]) == 1:
            self._holds = Holds.WORDS  # grades, of which the first were all F
            return
        if self._holds is Holds.TIMES and limit.span:
            return
        if limit.as_value_of(self._holds) is None:
            example = f", such as {texts[0]!r:.60}"
            how = {Holds.TIMES: TIME_FORMS, Holds.NUMBERS: "1250.5", Holds.CLOCKS: "18:05"}.get(self._holds)
            cure = f": write it as {how}" if how else ": write both as plain numbers or ISO dates"
            raise self.condition.misfit(
                self._holds.value + example, limit.text, cure + self._cure_of_alphabet()
            )

    def _refuse_if_never_equal(self, texts: list[str]) -> None:
        """The dates of 1962 cannot be told among such as 7/1/62, nor 1200 among such as 1.2k."""
        are_answers = {text.lower() for text in texts} <= _YES_AND_NO
        for limit in self.limits:
            if are_answers and limit.text.lower() in ("true", "false"):
                raise self.condition.misfit(
                    f"such as {texts[0]!r}", limit.text, ": write it as the column does"
                )
        if self._holds not in (Holds.UNREAD, Holds.WORDS):
            return
        unread = [text for text in texts if not limit_of(text).has_meaning]
        is_all_unread = self._holds is Holds.UNREAD and len(unread) == len(texts)
        amounts = unread if is_all_unread else list(filter(_LIKE_AN_AMOUNT.search, unread))
        for limit in self.limits:
            if limit.span and look_like_dates(texts):
                self._holds = Holds.TIMES
            elif (limit.number, limit.clock) != (None, None) and 2 * len(amounts) > len(texts):
                held = f"{Holds.UNREAD.value}, such as {amounts[0]!r:.60}"
                cure = f": write them plainly; or to compare their text, {Hint.AS_TEXT(self.name)}"
                raise self.condition.misfit(held, limit.text, cure)

    def _cure_of_alphabet(self) -> str:
        return f"; or for the order of the alphabet, {Hint.AS_TEXT(self.name)}"

    def _of_ranks(self, array: pa.DictionaryArray) -> Verdict:
        """Ordered categories, such as low, medium and high, go by their own order."""
        no_row = np.zeros(len(array), bool)
        if not len(array):
            return Verdict(no_row, no_row)
        places = np.flatnonzero(holds(self.condition._replace(operator="="), array.dictionary))
        if not len(places):
            cure = f": give one of {listing(array.dictionary.to_pylist())}"
            raise self.condition.misfit("ordered categories", self.limits[0].text, cure)
        return Verdict(holds(self.condition._replace(values=(str(places[0]),)), array.indices), no_row)

    def _of_text(self, text: pa.Array) -> Verdict:
        no_row = np.zeros(len(text), bool)
        if self._holds is Holds.NOTHING and self.condition.is_order:  # so far only words such as NA
            return Verdict(no_row if self.limits[0].has_meaning else self._by_spelling(text), no_row)
        by_meaning = {
            value: limit.text
            for limit in self.limits
            if (value := limit.as_value_of(self._holds)) is not None
        }
        if not by_meaning:
            found = self._by_spelling(text)
            if self._asks_missing and self._holds not in (Holds.NOTHING, Holds.WORDS):  # where NA is no value
                found |= without_missing(text).is_null().to_numpy(zero_copy_only=False)
            return Verdict(found, no_row)

        if self._holds is Holds.CLOCKS:
            clocks, bad, cause = clocks_of(text)
            values = clocks.view(pa.int64())
        elif self._holds is Holds.TRUTHS:
            amounts, bad, cause = amounts_of(text, self._reader)
            values = from_numpy(amounts)
        else:
            self._numbers = written_numbers(text, self._reader.numbers)
            values = whole_if_possible(text, self._numbers.values)
            bad, cause = self._numbers.bad, self._numbers.cause if len(text) else ""
        bad = no_row if bad is None else bad
        if self.condition.is_order:
            return Verdict(self._by_meaning(values, by_meaning), bad, cause)

        if self._holds is Holds.NUMBERS:  # codes such as 0035 are equal only to the same text
            is_code = pc.match_substring_regex(pc.utf8_ltrim_whitespace(text), CODE).fill_null(False)
            bad = bad | is_code.to_numpy(zero_copy_only=False)
            by_meaning = {value: own for value, own in by_meaning.items() if not re.match(CODE, own)}
        if bad.any():  # or they would count as having met a value
            values = values.take(from_numpy(np.arange(len(values)), bad))
        equal = self._by_meaning(values, by_meaning) & ~bad
        return Verdict(equal | self._by_spelling(text), no_row)

    @property
    def _asks_missing(self) -> bool:
        return "" in self.condition.values

    def _by_spelling(self, text: pa.Array) -> np.ndarray:
        return holds(self._asked, pc.utf8_trim_whitespace(text) if self._origin.untyped else text, self._met)

    def _by_meaning(self, numbers: pa.Array, limits: Mapping[str, str]) -> np.ndarray:
        """``limits`` has the user's text for each limit as a plain number."""
        met: set[str] = set()
        found = holds(self._asked._replace(values=(*limits, *[""] * self._asks_missing)), numbers, met)
        self._met.update(limit.text for limit in self.limits if limit.as_value_of(self._holds) in met)
        return found

    def _of_times(self, array: pa.Array) -> Verdict:
        """A year or a range meets a condition if all of it does, and fails it if all of it does."""
        times = self._times.read(array)
        found = times.missing & self._asks_missing
        is_too_rough = np.zeros(len(array), bool)
        spans = np.flatnonzero(times.last > times.first)
        for limit in (limit for limit in self.limits if limit.span):
            clock = times.in_utc() if limit.span and limit.span.has_zone else times
            single = self._asked._replace(values=(limit.text,))
            fits = single.holds(clock.first)
            first, last = clock.first[spans], clock.last[spans]
            if self.condition.is_order:
                touches = fits[spans] | single.holds(last)
            else:
                touches = single._replace(operator="<=").holds(first)
                touches &= single._replace(operator=">=").holds(last)
            fits[spans] &= single.holds(last)
            is_too_rough[spans] |= touches
            found |= fits
            if fits.any():
                self._met.add(limit.text)

        unreadable = times.unreadable
        if not self.condition.is_order and is_text(array.type):
            found |= self._by_spelling(array)
            # A word is not equal to any date, but one that we cannot read may be.
            if unreadable.any():
                has_digit = pc.match_substring_regex(array, "[0-9]").fill_null(False)
                unreadable = unreadable & has_digit.to_numpy(zero_copy_only=False)
        bad = (unreadable | is_too_rough) & ~found
        if not bad.any():
            return Verdict(found, bad)
        row = int(bad.argmax())
        if is_too_rough[row]:
            return Verdict(found, bad, _TOO_ROUGH)
        cause = why_no_time(array[row].as_py(), self._times.time_format)
        return Verdict(
            found, bad, cause + ("" if self._reader.holds is Holds.TIMES else self._cure_of_alphabet())
        )

    def _note_met(self, array: pa.Array) -> None:
        """While a value is unmet, keep some of the column's own, among which to seek the nearest."""
        findings = self._origin.findings
        findings.note_met(self.name, self.condition.values, self._met)
        unmet = findings.unmet(self.name)
        if not unmet or not is_text(array.type) or self._holds in (Holds.NUMBERS, Holds.TIMES):
            return
        distinct = array.unique().drop_null()
        in_other_case = pc.is_in(pc.utf8_lower(distinct), from_texts([value.lower() for value in unmet]))
        findings.note_spellings(self.name, distinct.filter(in_other_case).to_pylist())
        if len(findings.spellings[self.name]) < MOST_SPELLINGS:
            findings.note_spellings(self.name, distinct[:MOST_SPELLINGS].to_pylist())


def holds_in(condition: Condition, values: np.ndarray, findings: Findings) -> np.ndarray:
    """Test an array of any shape and type, such as the labels of a dataset's steps."""
    text = _as_arrow_text(values)
    if text is None:
        met: set[str] = set()
        found = condition.holds(values, met=met)
        if not condition.is_order:
            findings.note_met(condition.column, condition.values, met)
        return found

    test = ColumnTest(condition, Origin(findings))
    with errors_worded({Hint.AS_TEXT: "name the values with = in its place"}):
        found, bad, cause = test.in_one_unit(text, test(text), np.ones(len(text), bool))
        if bad.any():
            raise HealpolyError(f"{text[bad.argmax()].as_py()!r:.60} in {condition.column!r} {cause}")
    return found.reshape(values.shape)


def _as_arrow_text(values: np.ndarray) -> pa.Array | None:
    """Give None unless the array holds text."""
    if values.dtype.kind not in "OSUT":
        return None
    objects = np.ma.asarray(values).ravel().tolist()
    if not all(isinstance(value, (str, bytes, type(None))) for value in objects):
        return None
    return from_texts(
        [own.decode(errors="replace") if isinstance(own, bytes) else own or "" for own in objects]
    )

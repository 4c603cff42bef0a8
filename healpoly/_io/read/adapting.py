"""What the options change in any source: words for missing values, and both coordinates in one column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError, warn
from ..._core.hints import Hint
from ..._core.values.numbers import DecimalMark
from ..._tables.arrow import array_of, from_numpy, is_text
from ..._tables.names import find_column, unused_name
from .source import Adapted, Pair, ReadOptions, Source

_LAT_LON = re.compile(r"lat(itude)?(lo?ng?|longitude)")
_LON_LAT = re.compile(r"(lo?ng?|longitude)lat(itude)?")
_PORTAL_NAME = re.compile(r"(geo)?location[0-9]*")
_NUMBER = r"[^\s,;()\[\]]*[0-9][^\s,;()\[\]]*(?: [NSEW])?"
# Socrata puts an address on the lines before.
_PAIR = rf"(?s)^(?:.*\(|\s*\[?)\s*(?P<first>{_NUMBER})\s*[,; ]\s*(?P<second>{_NUMBER})\s*[)\]]?\s*$"
_PORTAL_VALUE = re.compile(r"\(-?[0-9]+\.[0-9]+°?, -?[0-9]+\.[0-9]+°?\)\s*$")


def as_asked(source: Source, options: ReadOptions) -> Source:
    if options.decimal:
        source.decimal = DecimalMark(options.decimal, stated=True)
    pair = stated_pair(source.schema.names, options)
    if pair is None and (pair := source.pair) and _PORTAL_NAME.fullmatch(_letters(pair.name)):
        warn(
            f"column {pair.name!r} was read as (latitude, longitude); "
            f"{Hint.READ_WITH('lon_lat')} reads it the other way"
        )
    if options.missing:
        source = _WithoutMissing(source, options.missing)
    return _Split(source, pair) if pair else source


def stated_pair(names: Sequence[str], options: ReadOptions) -> Pair | None:
    name = options.lat_lon or options.lon_lat
    return Pair(find_column(names, name), bool(options.lat_lon)) if name else None


def evident_pair(names: Sequence[str], rows: Sequence[Sequence[str]]) -> Pair | None:
    """Find a pair by a name that gives the order, or in Socrata's form, which ``rows`` must show."""
    found = []
    for place, name in enumerate(names):
        if _LAT_LON.fullmatch(_letters(name)) or _LON_LAT.fullmatch(_letters(name)):
            found.append(Pair(name, _letters(name).startswith("lat")))
        elif _PORTAL_NAME.fullmatch(_letters(name)) and any(
            _PORTAL_VALUE.search(row[place]) for row in rows if place < len(row)
        ):
            found.append(Pair(name, latitude_first=True))
    return found[0] if len(found) == 1 else None


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


class _Split(Adapted):
    """With a column for each coordinate, after the others."""

    def __init__(self, inner: Source, pair: Pair) -> None:
        super().__init__(inner)
        self._pair = pair
        self._lon, self._lat = (unused_name(name, inner.schema.names) for name in ("longitude", "latitude"))
        self.coordinate_names = self._lon, self._lat
        for name in self.coordinate_names:
            self.schema = self.schema.append(pa.field(name, pa.string()))

    def needed_for(self, columns: Sequence[str]) -> Sequence[str]:
        return list(
            dict.fromkeys([*(n for n in columns if n not in (self._lon, self._lat)), self._pair.name])
        )

    def changed(self, table: pa.Table, columns: Sequence[str] | None) -> pa.Table:
        import pyarrow.compute as pc  # slow to import

        text = array_of(table, self._pair.name)
        try:
            if pa.types.is_nested(text.type):
                text = pc.binary_join(text.cast(pa.list_(pa.string())), ", ")
            text = text.cast(pa.string())
        except pa.ArrowException:
            raise HealpolyError(f"column {self._pair.name!r} is {text.type}, not text or a list") from None
        found = pc.extract_regex(text, _PAIR)
        # What is no pair goes on whole, to be reported with its line. It must not pass for one number.
        whole = pc.replace_substring_regex(text, r"^([-+0-9., ]*[0-9][-+0-9., ]*)$", r"(\1)")
        first, second = (pc.coalesce(part, whole) for part in found.flatten())
        lon, lat = (second, first) if self._pair.latitude_first else (first, second)
        return table.append_column(self._lon, lon).append_column(self._lat, lat)


class _WithoutMissing(Adapted):
    def __init__(self, inner: Source, words: Sequence[str]) -> None:
        super().__init__(inner)
        self.schema = pa.schema([field.with_nullable(True) for field in inner.schema], inner.schema.metadata)
        self._numbers: list[float] = []
        spellings = []
        for word in (each.strip() for each in words):
            with suppress(ValueError):
                self._numbers.append(float(word))
            whole = re.fullmatch(r"(-?[0-9]+)([.,]0*)?", word)
            spellings.append(f"{whole[1]}([.,]0*)?" if whole else re.escape(word))
        self._pattern = rf"^\s*({'|'.join(spellings)})\s*$"

    def changed(self, table: pa.Table, columns: Sequence[str] | None) -> pa.Table:
        schema = pa.schema([field.with_nullable(True) for field in table.schema], table.schema.metadata)
        arrays = [self._emptied(column.combine_chunks()) for column in table.columns]
        return pa.Table.from_arrays(arrays, schema=schema)

    def _emptied(self, values: pa.Array) -> pa.Array:
        import pyarrow.compute as pc  # slow to import

        kind = values.type
        if pa.types.is_dictionary(kind):
            is_missing = self._emptied(values.dictionary).is_null().take(values.indices)
            return values.take(pc.if_else(is_missing, None, from_numpy(np.arange(len(values)))))
        if is_text(kind):
            text = values.cast(pa.large_string())
            nothing = "" if self.all_text else None
            return pc.if_else(pc.match_substring_regex(text, self._pattern), nothing, text).cast(kind)
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            # In the column's own precision, where -999.9 is another number than in float64.
            compared = pa.float32() if kind == pa.float32() else pa.float64()
            is_missing = pc.is_in(values.cast(compared, safe=False), pa.array(self._numbers, compared))
            return pc.if_else(is_missing, None, values)
        return values

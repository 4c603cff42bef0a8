"""What the numbers in a CF variable mean: fill values, valid ranges, packing and times.

Files are opened as they are stored. An object that a user opened has been unpacked by xarray, which moves
some attributes into its ``encoding`` and leaves the others as they were. Both forms give the same values.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Callable, Literal, TypeVar, cast

import numpy as np

from ..._core.errors import unheard
from ..._core.overlaps.pixel_values import Values
from ..._core.overlaps.stored_values import (
    RANGE_KEYS,
    numbers_in,
    stored_values,
    true_values,
    without_missing,
)

if TYPE_CHECKING:
    import xarray as xr

TimeUnit = Literal["s", "ns"]
_Array = TypeVar("_Array", bound=np.ndarray)

# What NetCDF gives where nothing was written. Bytes have none, since they may need all their values.
_DEFAULT_FILLS = {
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
    **{"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63, "u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2},
}


def values_of(variable: xr.Variable) -> Values:
    """Read a variable of numbers."""
    stored, attributes, encoding = np.asarray(variable.values), dict(variable.attrs), variable.encoding
    stored = stored.astype(stored.dtype.newbyteorder("="), copy=False)
    kind = np.dtype(encoding.get("dtype", stored.dtype))
    nodata = [
        value
        for key in ("_FillValue", "missing_value", "nodata")
        for value in numbers_in(attributes.get(key))
    ]
    is_from_netcdf = "original_shape" in encoding
    if "_FillValue" not in {**attributes, **encoding} and (kind.kind == "f" or is_from_netcdf):
        nodata += numbers_in(_DEFAULT_FILLS.get(kind.str[1:]))

    if kind.kind == "i" and _is_unsigned({**encoding, **attributes}, kind):
        stored = stored.view(stored.dtype.str.replace("i", "u"))
        # xarray masks an unsigned variable's _FillValue, but compares its missing_value as signed.
        nodata = _unsigned([*nodata, *numbers_in(encoding.get("missing_value"))], kind)
        attributes.update(
            {key: _unsigned(attributes[key], kind) for key in RANGE_KEYS.intersection(attributes)}
        )

    packing = {key: encoding[key] for key in ("scale_factor", "add_offset") if key in encoding}
    if packing and kind.kind in "iu" and stored.dtype.kind == "f":
        # xarray has unpacked the values, but not their valid range and flags. So judge them packed again.
        is_number = np.isfinite(stored)
        packed = (np.where(is_number, stored, 0) - packing.get("add_offset", 0)) / packing.get(
            "scale_factor", 1
        )
        judged = stored_values(
            np.rint(packed).astype(np.int64), nodata, {**attributes, **packing}, [is_number]
        )
        return judged._replace(stored=stored, scale=1, offset=0)
    return stored_values(stored, nodata, attributes, [])


def _is_unsigned(described: dict[Hashable, object], kind: np.dtype) -> bool:
    """Classic NetCDF has no unsigned types. A file says so outright, or for bytes by a range past 127."""
    limits = numbers_in(described.get("valid_range", described.get("valid_max"))) or [0]
    by_range = (
        kind.itemsize == 1
        and isinstance(limits[-1], int)
        and (127 < limits[-1] < 256 or limits[-1] < 0 <= limits[0])
    )
    return str(described.get("_Unsigned", by_range)).lower() == "true"


def _unsigned(attribute: object, kind: np.dtype) -> list[float]:
    return [
        each + 256**kind.itemsize if isinstance(each, int) and each < 0 else each
        for each in numbers_in(attribute)
    ]


def decoded(
    variable: xr.Variable,
    missing: Sequence[float] = (),
    to_compare: bool = False,
    unit: TimeUnit = "s",
    count_outside: Callable[[int], object] = bool,
) -> np.ma.MaskedArray:
    """Give a variable's numbers, times or text, masked where it has none.

    ``missing`` are more fill values. Values ``to_compare`` lose the noise of their packing. Times come in
    ``unit``, or finer where they need it; in a model's own calendar they are cftime's dates.
    ``count_outside`` is told how many values the valid range drops.
    """
    if variable.dtype.kind not in "iuf":
        return np.ma.array(variable.values)
    values, scale = values_of(variable), {**variable.encoding, **variable.attrs}.get("scale_factor", 1)
    count_outside(values.outside_range)
    true = true_values(without_missing(values, missing), numbers_in(scale)[0] if to_compare else 1)
    if np.asarray(scale).dtype == np.float32 and variable.dtype.itemsize <= 2:
        true = np.ma.array(true, np.float32)  # CF gives unpacked values the type of their scale
    units = str(variable.attrs.get("units"))
    if units == "day as %Y%m%d.%f":  # of ICON and CDO
        days = [f"{day // 10000:04}-{day // 100 % 100:02}-{day % 100:02}" for day in true.astype(int).flat]
        with suppress(ValueError):
            seconds = np.rint(true.data % 1 * 86400).astype("m8[s]")
            return np.ma.array(np.array(days, f"M8[{unit}]").reshape(true.shape) + seconds)
    if " since " in units:
        import xarray as xr

        absent = true.mask | (true.data != true.data)
        stated = {key: variable.attrs[key] for key in ("units", "calendar") if key in variable.attrs}
        numbers = xr.Variable("step", np.where(absent, 0, true.data).reshape(-1), stated)
        # Months since a date stay numbers. xarray warns of how finely it had to decode the times.
        with suppress(ValueError, OverflowError), unheard(Warning):
            times = xr.coders.CFDatetimeCoder(time_unit=unit).decode(numbers).values
            return np.ma.array(times.reshape(true.shape), mask=absent)
    return true


def along(values: _Array, dims: Sequence[Hashable], order: Sequence[Hashable]) -> _Array:
    """Give ``values``, whose axes are ``dims``, the axes of ``order``. A new one has length 1."""
    turned = values.transpose([dims.index(dim) for dim in order if dim in dims])
    return cast(_Array, turned.reshape([values.shape[dims.index(d)] if d in dims else 1 for d in order]))


def text_of(value: object) -> str | None:
    """Give the values as text.

    Among them are the times of calendars that NumPy lacks, which may have a 30 February.
    """
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if value is None or value != value:
        return None
    return (
        value.decode("utf-8", "backslashreplace").rstrip() if isinstance(value, bytes) else str(value)
    ) or None

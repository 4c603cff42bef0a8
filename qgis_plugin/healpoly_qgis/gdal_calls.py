"""GDAL reports a failure by None or by an exception, as the last plugin to ask has set it."""

from __future__ import annotations

from typing import Callable, TypeVar

from osgeo import gdal

_Result = TypeVar("_Result")


def or_none(function: Callable[..., _Result], *arguments: object, **options: object) -> _Result | None:
    """Call it without any noise on the console. ``gdal.GetLastErrorMsg`` tells why it gave None."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return function(*arguments, **options)
    except RuntimeError:
        return None
    finally:
        gdal.PopErrorHandler()

"""What healpoly raises and warns."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .hints import PYTHON, Words, worded


class _Message(Exception):
    """Its text is in Python's words. The other front ends word it anew from ``hinted``."""

    def __init__(self, *args: object) -> None:
        self._hinted = args[0] if len(args) == 1 and isinstance(args[0], str) else None
        super().__init__(*(args if self._hinted is None else [worded(self._hinted, PYTHON)]))


class HealpolyError(_Message, ValueError):
    """Input that healpoly cannot use. The message names the cause and the cure."""

    __module__ = "healpoly"


class TooManyCellsError(HealpolyError):
    """A call that would build more cells than ``HEALPOLY_MAX_CELLS`` allows."""

    __module__ = "healpoly"


class ForeignCellError(HealpolyError):
    """An id or a token that is no cell of the grid."""


class NotPointsError(HealpolyError):
    """Lines or polygons, and nothing else, where points were expected."""


class UsageError(HealpolyError):
    """Arguments that do not go together, whatever the data."""


class HealpolyWarning(_Message, UserWarning):
    """Part of the input is not in the result, such as rows without coordinates."""

    __module__ = "healpoly"


def hinted(message: object) -> str:
    """Give the text of an error or a warning with its hints, to be worded or built into another message."""
    return getattr(message, "_hinted", None) or str(message)


@contextmanager
def errors_worded(words: Words) -> Iterator[None]:
    """Settle some hints of the errors that pass, as for a file that lacks the usual options."""
    try:
        yield
    except HealpolyError as error:
        _Message.__init__(error, worded(hinted(error), words))
        raise


def warn(message: str) -> None:
    """Warn at the line that called healpoly."""
    # Frames are told by their modules' names, which hold wherever the package and this file lie.
    package = __name__.partition(".")[0]
    frame = sys._getframe()
    depth = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame = frame.f_back
        depth += 1
    warnings.warn(HealpolyWarning(message), stacklevel=depth)


_UNHEARD: ContextVar[tuple[type[Warning], ...]] = ContextVar("unheard", default=())


class _MatchesUnheard(type):
    def __subclasscheck__(cls, category: type) -> bool:
        if issubclass(category, HealpolyWarning):
            return HealpolyWarning in _UNHEARD.get()
        return issubclass(category, _UNHEARD.get())


class _UnheardWarning(Warning, metaclass=_MatchesUnheard):
    """To a filter, it stands for whatever the thread that warns does not want to hear."""


@contextmanager
def unheard(category: type[Warning]) -> Iterator[None]:
    """Ignore warnings on this thread alone. healpoly's own are heard unless ``category`` names them.

    ``catch_warnings`` would silence every thread, and for good if two of them overlap in it.
    """
    warnings.simplefilter("ignore", _UnheardWarning)
    token = _UNHEARD.set((*_UNHEARD.get(), category))
    try:
        yield
    finally:
        _UNHEARD.reset(token)

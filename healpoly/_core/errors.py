"""What healpoly raises and warns."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Callable

from .hints import PYTHON, Words, worded


class _Message(Exception):
    """Its text is in Python's words. The other front ends word it anew from ``hinted``."""

    def __init__(self, *args: object) -> None:
        self._hinted = args[0] if len(args) == 1 and isinstance(args[0], str) else None
        super().__init__(*(args if self._hinted is None else [worded(self._hinted, PYTHON)]))

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle names a public class, since the private ones may move. Their name goes into its state."""
        kind = type(self)
        if not kind.__module__.startswith("healpoly._"):
            return kind, self.args, vars(self)
        public = next(base for base in kind.__mro__ if base.__module__ == "healpoly")
        return public, self.args, {**vars(self), "_kind": kind.__name__}

    def __setstate__(self, state: dict[str, object] | None) -> None:
        """Become the private kind again, which a Dask client needs of its workers' errors."""
        vars(self).update(state or {})
        name = vars(self).pop("_kind", None)
        kinds = [type(self)]
        for kind in kinds:
            kinds += kind.__subclasses__()
            if kind.__name__ == name:
                self.__class__ = kind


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


def in_words(message: object, words: Words) -> str:
    """Give the text of an error, a warning or a remark in a front end's words, and else in Python's."""
    return worded(hinted(message), {**PYTHON, **words})


@contextmanager
def errors_worded(words: Words) -> Iterator[None]:
    """Settle some hints of the errors that pass, as for a file that lacks the usual options."""
    try:
        yield
    except HealpolyError as error:
        _Message.__init__(error, worded(hinted(error), words))
        raise


_LISTENER: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def warnings_to(listener: Callable[[str], None] | None) -> Iterator[None]:
    """Hand what ``warn`` is told to the listener; with None, to Python's warnings.

    That holds on this thread, and for the work that it starts through ``threads.submit``.
    """
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def warn(message: str) -> None:
    """Tell the run's report of a doubt. Outside of a run, warn at the line that called healpoly."""
    if listener := _LISTENER.get():
        listener(message)
        return
    # Frames are told by their modules' names, which hold wherever the package and this file lie.
    # Those of contextlib stand between a ``with`` of ours and the code behind it.
    ours = (__name__.partition(".")[0], "contextlib")
    frame = sys._getframe()
    depth = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        frame = frame.f_back
        depth += 1
    warnings.warn(HealpolyWarning(message), stacklevel=depth)


_UNHEARD: ContextVar[tuple[type[Warning], ...]] = ContextVar("unheard", default=())


class _MatchesUnheard(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return issubclass(category, _UNHEARD.get()) and not issubclass(category, HealpolyWarning)


class _UnheardWarning(Warning, metaclass=_MatchesUnheard):
    """To a filter, it stands for whatever the thread that warns does not want to hear."""


@contextmanager
def unheard(category: type[Warning]) -> Iterator[None]:
    """Ignore other libraries' warnings, on this thread alone.

    ``catch_warnings`` would silence every thread, and for good if two of them overlap in it.
    """
    warnings.simplefilter("ignore", _UnheardWarning)
    token = _UNHEARD.set((*_UNHEARD.get(), category))
    try:
        yield
    finally:
        _UNHEARD.reset(token)

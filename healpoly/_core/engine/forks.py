"""A fork waits for the compiler. Else the child would inherit locks whose holder it does not inherit."""

from __future__ import annotations

# Forks take locks in the reverse order of registering. The compiler logs, so ours must come first.
import logging  # noqa: F401
import os
import sys
import threading
from contextlib import ExitStack

SETTING_UP = threading.RLock()  # held while numba is imported, and while functions are handed to it

_held = ExitStack()


def _wait_for_the_compiler() -> None:
    SETTING_UP.acquire()
    if lock := getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None):
        _held.enter_context(lock)


def _release() -> None:
    _held.close()
    SETTING_UP.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_wait_for_the_compiler, after_in_parent=_release, after_in_child=_release)

"""Numbers in the user's locale. Only dialogs and legends follow it, and scripts do not."""

from __future__ import annotations

import re

from qgis.PyQt.QtCore import QLocale

from .core import parse_length


def localised(text: str) -> str:
    """Give the text with the locale's marks in its numbers, which are written as in 1,234.5."""
    marks = {".": QLocale().decimalPoint(), ",": QLocale().groupSeparator()}
    return re.sub(r"(?<=\d)[.,](?=\d)", lambda mark: marks[mark[0]], text)


def as_in_scripts(typed: str) -> str:
    """Give what was typed in a dialog with decimal points. What is no number in the locale stays."""

    def plain(found: re.Match[str]) -> str:
        number, is_valid = QLocale().toDouble(found[0])
        if not is_valid or re.fullmatch(r"0\.\d+", found[0]):
            return found[0]
        # The history brings this text back into a dialog, where three decimals could pass for thousands.
        return re.sub(r"\.\d{3}$", r"\g<0>0", f"{number:.15g}")

    return re.sub(r"\d+([.,]\d+)+", plain, typed)


def metres_in(text: str) -> float:
    """A decimal comma is taken where it cannot stand for thousands, as in a model's 12,5 km."""
    return parse_length(re.sub(r"(?<=\d),(?=\d\d?(?!\d))", ".", text))

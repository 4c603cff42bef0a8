"""How a number is written: its sign, its unit, and its marks for decimals and thousands."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from ..text_shapes import LONGEST_SHAPE

PLAIN_SIGNS = str.maketrans("−–—‐‑﹣’′‘´”″“º˚", "------''''\"\"\"°°")
PLAIN_SIGNS.update({0xFEE0 + code: code for code in range(0x21, 0x7F)})  # East Asian text's full-width forms

_CURRENCY_CODES = (
    "AED|ARS|AUD|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KES|KRW|MXN|MYR|"
    "NGN|NOK|NZD|PHP|PLN|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
)
_MONEY = re.compile(rf"[A-Z]{{0,3}}\$|[¢£¥฿₠-₿￥]|kr|zł|Kč|{_CURRENCY_CODES}")
# Without a blank, 5m may be five million.
_MEASURE = r"[%‰]|°[CF]?|[kcm]m|k?m[²³]|km/h|m/s|mph|ft|mi|ha|kg|hPa|kWh?|(?<=\s)[mgt]"

_DIGITS_AMID = re.compile(r"(?P<before>[^0]*?)(?P<digits>[.,]?0(?:.*0)?[.,]?)(?P<after>[^0]*)")
_AROUND = re.compile(
    rf"(?P<outer>\(?[-+]?)\s*(?P<prefix>{_MONEY.pattern})?\s*(?P<inner>\(?[-+]?)\s*#"
    rf"\s*(?P<close>\)?)\s*(?P<suffix>{_MONEY.pattern}|{_MEASURE})?\s*(?P<last>\)?)"
)
_DIGITS = re.compile(
    r"(?:0{1,3}(?P<group>[.,'\s])000(?P<more>(?:(?P=group)000)*)|0*)"
    r"(?:(?P<mark>[.,])(?P<fraction>0*))?"
    r"(?:[eE](?P<exponent_sign>[-+]?)(?P<exponent>0+))?"
)


class NumberForm(NamedTuple):
    """What all numbers of one shape have in common."""

    is_negative: bool
    unit: str
    decimal_mark: str  # "" where it has none
    decimals: int
    thousands_mark: str
    doubtful_mark: str  # that of 1,234 or 1.234, which may be either
    exponent_sign: str
    exponent_digits: int

    @property
    def is_money(self) -> bool:
        return bool(_MONEY.fullmatch(self.unit))


@functools.lru_cache(maxsize=4096)
def number_form(shape: bytes) -> NumberForm | None:
    """Give the form of the numbers of that shape, or None if they are none."""
    if len(shape) > LONGEST_SHAPE:
        return None
    text = shape.decode(errors="replace").translate(PLAIN_SIGNS).strip()
    parts = _DIGITS_AMID.fullmatch(text)
    if parts is None:
        return None
    around = _AROUND.fullmatch(f"{parts['before']}#{parts['after']}")
    digits = _DIGITS.fullmatch(parts["digits"])
    if around is None or digits is None or (around["prefix"] and around["suffix"]):
        return None

    # Accountants put a negative number in brackets.
    sign = around["outer"] + around["inner"] + around["close"] + around["last"]
    ends_in_letter = parts["before"][-1:].isalpha()
    if sign not in ("", "+", "-", "()") or (ends_in_letter and parts["digits"][0] != "0"):  # as in kr.500
        return None

    group, mark, fraction = digits["group"] or "", digits["mark"] or "", digits["fraction"] or ""
    if group and group == mark:
        return None
    doubtful = ""
    if group in (".", ",") and not (mark or digits["more"]):
        if digits["exponent"]:
            mark, fraction = group, "000"
        else:
            doubtful = group
        group = ""
    return NumberForm(
        is_negative=sign in ("-", "()"),
        unit=around["prefix"] or around["suffix"] or "",
        decimal_mark=mark if fraction else "",
        decimals=len(fraction),
        thousands_mark=group,
        doubtful_mark=doubtful,
        exponent_sign=digits["exponent_sign"] or "+",
        exponent_digits=len(digits["exponent"] or ""),
    )

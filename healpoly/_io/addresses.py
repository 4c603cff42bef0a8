"""Addresses as text. A password or a signed query is a secret, which nothing may show."""

from __future__ import annotations

import re

_SCHEME = r"(?i:s3|gs|gcs|https?)://"
# A password may hold a slash; digits before one are a port.
_LOGIN = re.compile(rf"({_SCHEME})(?:[^/?\s]*@|[^/:\s\[]*:(?![0-9]+[/?])\S*@)")
_QUERY = re.compile(r"((?i:https?)://[^\s?#]*)[?#]\S*?(?=[:,.)'\"]*(?:\s|$))")
_OPTIONS = re.compile(r"((?i:s3|gs|gcs)://[^\s?]*)\?\w+=\S*?(?=[:,.)'\"]*(?:\s|$))")


def is_address(text: str) -> bool:
    return bool(re.match(_SCHEME, text))


def is_web(address: str) -> bool:
    return address.lower().startswith("http")


def without_secrets(text: str) -> str:
    """Take the secrets out of an address, a path, or a line with addresses in it."""
    return _OPTIONS.sub(r"\1", _QUERY.sub(r"\1", _LOGIN.sub(r"\1", text)))


def shown(source: str) -> str:
    """Spell one path or address for a message. It may hold blanks."""
    if not is_address(source):
        return source
    return without_secrets(source.replace(" ", "\0")).replace("\0", " ")

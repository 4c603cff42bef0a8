"""What can go wrong at a store. The clients' own messages may hold secrets, so none is passed on."""

from __future__ import annotations

from ...._core.errors import HealpolyError


class StoreError(HealpolyError):
    """Its message names the address already."""


class MissingError(StoreError):
    @classmethod
    def at(cls, label: str) -> MissingError:
        return cls(f"there is no object {label}: check the address")


class RefusedError(StoreError):
    pass


class NoRangesError(StoreError):
    """The server sends only whole files."""


def broken_transfer(label: str, detail: str) -> StoreError:
    return StoreError(f"{label}: the transfer failed ({detail}): check the connection, and run again")

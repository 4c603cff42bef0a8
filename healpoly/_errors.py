"""What healpoly raises and warns."""


class HealpolyError(ValueError):
    """Input that healpoly cannot use. The message names the cause and the cure."""

    __module__ = "healpoly"


class TooManyCellsError(HealpolyError):
    """A call that would build more cells than ``HEALPOLY_MAX_CELLS`` allows."""

    __module__ = "healpoly"


class NotPointsError(HealpolyError):
    """Lines or polygons, and nothing else, where points were expected."""


class HealpolyWarning(UserWarning):
    """Part of the input is not in the result, such as rows without coordinates."""

    __module__ = "healpoly"

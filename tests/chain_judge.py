"""What a chain of steps should give, by brute force on the raw data.

The data are *pieces*: points, or shapes so small that each lies in one cell. Each has a weight (rows, area or
length), a value and a class. Of healpoly the judge takes only which cell holds a place, and where cells lie.
"""

import numpy as np
import pandas as pd
import pyproj

from healpoly import Grid

GRID, GEOD = Grid(), pyproj.Geod(ellps="WGS84")


def pieces_at(pieces, level):
    """``amount`` is what a piece adds to a sum."""
    return pieces.assign(cell=GRID.cell(pieces["lon"].to_numpy(), pieces["lat"].to_numpy(), level))


def rolled_up(pieces, level):
    return pieces.assign(cell=GRID.parent(pieces["cell"].to_numpy(), level))


def smoothed(pieces, radius):
    """Each piece breaks into parts, one for each cell within the radius."""
    shares = []
    for cell in pieces["cell"].unique():
        near = np.array([cell])
        for _ in range(3):
            near = np.setdiff1d(np.union1d(near, GRID.neighbors(near)), [0])
        lon, lat = GRID.center(near)
        metres = GEOD.inv(*(np.full(len(near), each) for each in GRID.center(cell)), lon, lat)[2]
        kernel = (1 - (metres[metres <= radius] / radius) ** 2) ** 2
        shares.append(
            pd.DataFrame({"cell": cell, "to": near[metres <= radius], "share": kernel / kernel.sum()})
        )
    parts = pieces.merge(pd.concat(shares), on="cell")
    parts[["weight", "amount"]] = parts[["weight", "amount"]].mul(parts["share"], axis=0)
    return parts.assign(cell=parts["to"]).drop(columns=["to", "share"])


def summary(pieces, keys, are_rows):
    """Give a row for each group, with a column for each statistic and for each class's share."""

    def of_group(group):
        known = group[group["value"].notna()]
        weight, value = known["weight"].to_numpy(), known["value"].to_numpy()
        row = {"extent": group["weight"].sum(), "count": weight.sum(), "sum": known["amount"].sum()}
        if len(known):
            mean, freedom = np.average(value, weights=weight), weight.sum() - are_rows
            squares = (weight * (value - mean) ** 2).sum()
            row |= {"mean": mean, "min": value.min(), "max": value.max()}
            row["std"] = np.sqrt(squares / freedom) if freedom > 0 else np.nan
        by_class = group.groupby("class")["weight"].sum()
        row["mode"] = by_class.idxmax()
        return row | {f"share_{label}": each / by_class.sum() for label, each in by_class.items()}

    groups = list(pieces.groupby(keys))
    index = pd.MultiIndex.from_tuples([key for key, _ in groups], names=keys)
    table = pd.DataFrame([of_group(group) for _, group in groups], index)
    shares = [name for name in table if name.startswith("share_")]
    return table.reindex(columns=[*dict.fromkeys([*table, "mean", "min", "max", "std"])]).fillna(
        dict.fromkeys(shares, 0)
    )

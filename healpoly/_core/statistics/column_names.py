"""The one reader of column names, for tables whose record does not say what their columns are.

That is a CSV, a merge in pandas, or a table of an earlier version. Binning writes ``cell``, the categories,
an *amount* (``count`` and ``density_km2``, or ``area_km2``, or ``length_km``), and then ``SOURCE_STATISTIC``.
A wide table adds ``_CATEGORY``, pandas adds ``_x`` and ``_y`` to names that two tables share, and ``combine``
puts each table's name first. Where a name can be read in two ways, the values decide.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from .columns import Column, LazyColumns, as_floats
from .definitions import STATISTICS, Kind
from .meanings import COUNT, DENSITY, EXTENTS, SAVED_ROUNDING, TEST_NAMES, Meaning

_OF_MERGES = ("x", "y")


def category_names(names: Sequence[str], recorded: Sequence[str] | None) -> list[str]:
    """Give those that a record lists; or without one, those between the cell and the first amount."""
    if recorded is not None:
        return [name for name in recorded if name in names]
    amounts = {f"{name}{ending}" for name in (COUNT, *EXTENTS) for ending in ("", "_x")}
    amounts |= {prefix + name for prefix in _prefixes(names) for name in (COUNT, *EXTENTS)}
    after_cell = names[names.index("cell") + 1 :] if "cell" in names else []
    between = list(itertools.takewhile(lambda name: name not in amounts, after_cell))
    if len(between) == len(after_cell):
        return []
    following = after_cell[len(between) + 1 :][:1]
    if following and DENSITY in following[0]:
        return between
    # After a merge, the statistics of one table may lie before the amounts of the other.
    return list(itertools.takewhile(lambda name: not read_name(name).statistic, between))


def read_name(name: str, categories: Sequence[str] = ()) -> Meaning:
    """Give what one name says by itself. ``categories`` are the endings that it may have."""
    for category in categories:
        if name.endswith(f"_{category}") and (meaning := read_name(name[: -len(category) - 1])).statistic:
            return meaning._replace(category=category)
    if name.lower() == DENSITY:
        return Meaning("density")
    if name in TEST_NAMES:
        return Meaning("test")
    for extent, measure in EXTENTS.items():
        if f"_{name.lower()}".endswith(f"_{extent}"):
            return Meaning(measure, name[: -len(extent)].removesuffix("_"), measure)
    source, _, statistic = name.rpartition("_")
    statistic = statistic.lower()
    if statistic in STATISTICS and statistic != "shares" and (source or name.lower() == COUNT):
        return Meaning(statistic, source)
    return Meaning()


def read_names(columns: Mapping[str, Column], names: Sequence[str]) -> dict[str, Meaning]:
    """Give the meanings of ``names``, which are all columns but the cell and the categories, in order."""
    meanings: dict[str, Meaning] = {}
    for prefix in _prefixes(names):
        own = [
            name.removeprefix(prefix) for name in names if name.startswith(prefix) and name not in meanings
        ]
        part = _read_part(LazyColumns(own, functools.partial(_prefixed, columns, prefix)), own)
        meanings.update({prefix + name: each.prefixed(prefix) for name, each in part.items()})
    return {name: meanings[name] for name in names}


def _prefixed(columns: Mapping[str, Column], prefix: str, name: str) -> Column:
    return columns[prefix + name]


def _prefixes(names: Sequence[str]) -> list[str]:
    """Give the beginnings that ``combine`` gave to the columns of its tables, the longest first, and ""."""
    if any(name.startswith((COUNT, *EXTENTS)) for name in names):
        return [""]
    found: list[str] = []
    for name in names:
        for ending in (DENSITY, *EXTENTS):
            is_own_weight = ending in EXTENTS and found and name.startswith(found[-1])
            if name.endswith(f"_{ending}") and not is_own_weight:
                found.append(name.removesuffix(ending))
    return sorted({*found, ""}, key=len, reverse=True)


def _read_part(columns: Mapping[str, Column], names: Sequence[str]) -> dict[str, Meaning]:
    categories = _wide_categories(columns, names)
    merged = [each for each in _OF_MERGES if any(_is_of_merge(name, each, names) for name in names)]
    endings = sorted({*categories, *merged}, key=len, reverse=True)
    meanings = {name: read_name(name, endings) for name in names}
    meanings.update(_shares(columns, meanings))
    for name, following in zip(names, names[1:]):
        is_before_extent = meanings[following].is_by_overlap and not meanings[following].source
        has_density = f"{DENSITY}{name[len(COUNT) :]}" in names
        if meanings[name][:2] == (COUNT, "") and is_before_extent and not has_density:
            meanings[name] = Meaning("features")
    return _with_weights(
        {name: each if each.statistic else _guessed(name) for name, each in meanings.items()}
    )


def _is_of_merge(name: str, ending: str, names: Sequence[str]) -> bool:
    return name.endswith(f"_{ending}") and all(name[:-1] + each in names for each in _OF_MERGES)


def _wide_categories(columns: Mapping[str, Column], names: Sequence[str]) -> list[str]:
    """Each category has a column count_CATEGORY; but count_sum may also be the sum of a column "count"."""
    counts = {name[len(COUNT) + 1 :]: name for name in names if name.startswith(f"{COUNT}_")}
    # In count_mean_a, the "mean_a" is a statistic and another category.
    simple = [
        each for each, name in counts.items() if not read_name(name, sorted(counts.keys() - {each})).category
    ]
    for categories in (list(counts), simple):
        if categories and COUNT in names and _add_up(columns, [counts[each] for each in categories], COUNT):
            return categories
    return [each for each in simple if not read_name(counts[each]).source]


def _shares(columns: Mapping[str, Column], meanings: Mapping[str, Meaning]) -> dict[str, Meaning]:
    """use_share_max is the share of the class "max" only if it adds up to 1 with its like."""
    of_modes = [each.source for each in meanings.values() if each.kind is Kind.CLASS]
    by_source: dict[str, list[str]] = {}
    for name in (name for name in meanings if "_share_" in name):
        known = [source for source in of_modes if name.startswith(f"{source}_share_")]
        by_source.setdefault(max(known, key=len, default=name.rpartition("_share_")[0]), []).append(name)
    is_by_overlap = any(each.is_by_overlap for each in meanings.values())
    found = {}
    for source, names in by_source.items():
        plain = [name for name in names if is_by_overlap and not meanings[name].statistic]
        for name in names if plain != names and _add_up(columns, names, None) else plain:
            found[name] = Meaning("shares", source, label=name[len(f"{source}_share_") :])
    return found


def _add_up(columns: Mapping[str, Column], parts: Sequence[str], whole: str | None) -> bool:
    """Tell whether the parts add up to the column ``whole``, or else to 1, wherever they are known."""
    names = [*parts, *filter(None, [whole])]
    values = [each for name in names if (each := as_floats(columns[name])) is not None]
    if len(values) < len(names):
        return False
    expected, found = values.pop() if whole else 1.0, np.sum(values, axis=0)
    return not (np.abs(found - expected) > SAVED_ROUNDING * np.abs(expected)).any()


def _guessed(name: str) -> Meaning:
    """Take v_sum_2020 for a part of a wide table. Nothing confirms that, so it is not exact."""
    words = name.split("_")
    meaning = read_name(name, ["_".join(words[start:]) for start in range(len(words) - 1, 0, -1)])
    return meaning._replace(exact=False) if meaning.source else Meaning()


def _with_weights(meanings: dict[str, Meaning]) -> dict[str, Meaning]:
    """A statistic belongs to the amount of its category; in a merged table, to the last one before it."""
    amounts = [
        name
        for name, each in meanings.items()
        if not each.source and each.statistic in (COUNT, "area", "length")
    ]
    owners, latest = {}, ""
    for name, meaning in meanings.items():
        latest = name if name in amounts else latest
        alike = [each for each in amounts if meanings[each].category == meaning.category]
        is_merged = meaning.category in ("", *_OF_MERGES)
        fitting = alike if meaning.category and alike else amounts if is_merged else []
        fitting = [each for each in fitting if meanings[each].category in ("", *_OF_MERGES, meaning.category)]
        owners[name] = latest if latest in fitting else alike[0] if len(alike) == 1 else ""

    own_weights = {
        (each.source, owners[name]): name
        for name, each in meanings.items()
        if each.source and each.statistic in (COUNT, "area", "length")
    }
    result = dict(meanings)
    for name, meaning in meanings.items():
        if meaning.statistic in (COUNT, "density"):
            meaning = meaning._replace(over="rows")
        if meaning.statistic == "density":
            result[name] = meaning._replace(weight=owners[name])
        elif meaning.statistic == "test" and TEST_NAMES[0] not in meanings:
            result[name] = Meaning()  # a confidence of the user's own
        elif meaning.source and meaning.statistic not in (COUNT, "area", "length"):
            weight = own_weights.get((meaning.source, owners[name]), owners[name])
            over = (meanings[weight].over or "rows") if weight else ""
            is_lost = not weight and meaning.kind in (Kind.MEAN, Kind.DEVIATION)
            result[name] = meaning._replace(over=over, weight=weight, exact=meaning.exact and not is_lost)
        else:
            result[name] = meaning
    return result

"""A table of cells as Mapbox vector tiles, version 2.1: one layer, with a feature for each row.

A tile lists each distinct value once, and a feature's tags are pairs of places: of a column, and of a value.
There is no null, so a missing value has no tag.
"""

from __future__ import annotations

import gzip
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pmtiles.tile import zxy_to_tileid

from ...._core.engine.grouping import Groups, starts_of_runs
from ...._core.engine.threads import map_in_order
from ...._core.index.cells.hierarchy import layout_of
from ...._core.index.cells.surface_grid import SurfaceGrid
from ...._core.index.cells.tokens import letters
from ...._tables.arrow import array_of, from_numpy, from_texts, text_of_letters, to_numpy
from ...._tables.values import is_number
from ..column_text import Note, as_text, plain_values
from .messages import BYTES, DOUBLE, WHOLE, field, from_bytes, joined, joined_in_runs, key, varints, zigzag
from .shapes import EXTENT, Pieces, pieces_of

LAYER = "cells"

Tile = tuple[int, int, int, bytes]  # the zoom, x, y, and the content, gzipped

_ROWS_PER_BATCH = 1 << 16
_COMPRESSION = 4  # gzip's usual 6 takes twice the time, and saves a fiftieth

# The numbers of the fields, as the specification has them.
_LAYERS = 3
_NAME, _FEATURES, _KEYS, _VALUES, _EXTENT, _VERSION = 1, 2, 3, 4, 5, 15
_TAGS, _TYPE, _GEOMETRY = 2, 3, 4
_TEXT, _DOUBLE, _INTEGER, _BOOLEAN = 1, 3, 6, 7
_POLYGON = b"\x03"


def tile_values(array: pa.Array, described: pa.Field, note: Note) -> pa.Array:
    """Give a column in one of the types that tiles have: boolean, int64, float64 or text."""
    array = plain_values(array, described, note)
    if pa.types.is_boolean(array.type):
        return array
    if not is_number(array.type):
        return as_text(array, note)
    numbers = to_numpy(array)
    if not pa.types.is_integer(array.type):
        return from_numpy(numbers, np.isnan(numbers))
    if (np.abs(numbers) >= 2**53).any():
        note("written as text, since browsers round whole numbers of over 15 digits")
        return as_text(array, note)
    return array.cast(pa.int64())


def tiles_of(grid: SurfaceGrid, table: pa.Table, zoom: int) -> Iterator[Tile]:
    """Give the tiles in the order of an archive. The columns have the types of ``tile_values``."""
    if not len(table):
        return
    cells = to_numpy(array_of(table, "cell"), np.int64)

    def draw(start: int) -> list[Pieces]:
        found = pieces_of(grid, cells[start : start + _ROWS_PER_BATCH], zoom)
        return [each._replace(rows=each.rows + start) for each in found]

    drawn = [each for batch in map_in_order(draw, range(0, len(cells), _ROWS_PER_BATCH)) for each in batch]
    rows, commands = (
        np.concatenate([each.rows for each in drawn]),
        pa.concat_arrays([each.commands for each in drawn]),
    )
    tiles = Groups([np.concatenate([each.tiles for each in drawn])], [4**zoom])
    del drawn
    places = np.stack(np.divmod(tiles.keys[0], 1 << zoom), axis=1)
    order = np.argsort([zxy_to_tileid(zoom, x, y) for x, y in places.tolist()])
    pieces = np.argsort(np.argsort(order)[tiles.of_each_row()], kind="stable")
    sizes = tiles.sizes[order]
    starts = np.cumsum(sizes) - sizes

    def encode(batch: np.ndarray) -> list[Tile]:
        own = pieces[starts[batch[0]] :][: sizes[batch].sum()]
        rows_with_tokens = _with_tokens(grid, table.take(from_numpy(rows[own])))
        contents = _encoded(rows_with_tokens, commands.take(from_numpy(own)), sizes[batch]).to_pylist()
        return [
            (zoom, x, y, gzip.compress(content, _COMPRESSION, mtime=0))
            for (x, y), content in zip(places[order[batch]].tolist(), contents)
        ]

    batches = np.split(np.arange(len(sizes)), np.flatnonzero(starts_of_runs(starts // _ROWS_PER_BATCH))[1:])
    for batch in map_in_order(encode, batches):
        yield from batch


def _with_tokens(grid: SurfaceGrid, table: pa.Table) -> pa.Table:
    cells = to_numpy(array_of(table, "cell"), np.int64)
    tokens = text_of_letters(letters(cells, grid.level(cells), layout_of(grid)), cells == 0)
    return table.set_column(table.column_names.index("cell"), "cell", tokens)


def _encoded(table: pa.Table, commands: pa.Array, sizes: np.ndarray) -> pa.Array:
    """Give a tile for each run of so many rows."""
    tile, listed = np.repeat(np.arange(len(sizes)), sizes), np.zeros(len(sizes), np.int64)
    tags, values = [], []
    for place, name in enumerate(table.column_names):
        coded = pc.dictionary_encode(array_of(table, name))
        has_value = to_numpy(coded.is_valid(), np.int64) > 0
        owner, codes = tile[has_value], to_numpy(coded.indices, np.int64)[has_value]
        distinct = Groups([owner, codes], [len(sizes), len(coded.dictionary)])
        counts = np.bincount(distinct.keys[0], minlength=len(sizes))
        first = listed - (np.cumsum(counts) - counts)
        pairs = varints(np.full(len(owner), place), first[owner] + distinct.of_each_row())
        tags.append(pairs.take(from_numpy(np.cumsum(has_value) - 1, ~has_value)))
        entries = field(_VALUES, _value_messages(coded.dictionary))
        values.append(joined_in_runs(entries.take(from_numpy(distinct.keys[1])), counts))
        listed += counts
    features = joined(field(_TAGS, joined(*tags)), key(_TYPE, WHOLE) + _POLYGON, field(_GEOMETRY, commands))
    layers = joined(_heading(table.column_names), joined_in_runs(field(_FEATURES, features), sizes), *values)
    return field(_LAYERS, layers)


def _heading(names: list[str]) -> bytes:
    parts = [
        joined(
            key(_VERSION, WHOLE), varints(np.array([2])), key(_EXTENT, WHOLE), varints(np.array([EXTENT]))
        ),
        field(_NAME, from_texts([LAYER]).cast(BYTES)),
        field(_KEYS, from_texts(names).cast(BYTES)),
    ]
    return b"".join(pa.concat_arrays(parts).to_pylist())


def _value_messages(values: pa.Array) -> pa.Array:
    if pa.types.is_boolean(values.type):
        return joined(key(_BOOLEAN, WHOLE), varints(to_numpy(values, np.int64)))
    if pa.types.is_integer(values.type):
        return joined(key(_INTEGER, WHOLE), varints(zigzag(to_numpy(values, np.int64))))
    if pa.types.is_floating(values.type):
        return joined(
            key(_DOUBLE, DOUBLE), from_bytes(to_numpy(values).astype("<f8"), np.full(len(values), 8))
        )
    return field(_TEXT, values.cast(BYTES))

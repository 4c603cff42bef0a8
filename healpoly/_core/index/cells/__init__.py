"""A grid's constants and cells: ids, tokens, centres, neighbours and polygons."""

"""Users' geometry, from WKB and any CRS to arrays of edges in a grid's degrees."""

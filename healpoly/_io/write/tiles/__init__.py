"""Vector tiles for web maps: a level of cells for each zoom, its shapes, their bytes, and the archive."""

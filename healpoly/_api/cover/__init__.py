"""The verb cover: the cells of polygons or lines, with their attributes."""

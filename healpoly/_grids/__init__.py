"""The public grids and solids, their names, and the records that say which grid some cells are on."""

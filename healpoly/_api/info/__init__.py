"""The verb info: the levels of a grid, all about a cell, or what a file of cells holds."""

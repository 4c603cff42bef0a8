"""From cells to cells: rolling up, combining, smoothing and hot spots."""

"""Maps of cells: pictures, and the zoomable page."""

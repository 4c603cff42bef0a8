"""The zoomable map: one page that holds its tiles, its outlines and MapLibre."""

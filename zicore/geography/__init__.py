"""Counties, polygons, cells and distances."""

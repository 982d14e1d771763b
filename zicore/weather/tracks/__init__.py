"""Hurricane tracks as footprints: their files, and the wind that a track gives a home."""

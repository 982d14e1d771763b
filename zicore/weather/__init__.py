"""Gauges and footprints to a value at each home."""

"""New storm: from homes and footprints, or from a click on the map, to a forecast."""

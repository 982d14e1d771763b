"""One storm: ranges, what-ifs, reported claims and staffing."""

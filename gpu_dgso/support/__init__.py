"""Files, limits, argument checks and the compile clock, which every other layer uses."""

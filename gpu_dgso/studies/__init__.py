"""Grids of runs: planning, storing and reporting them."""

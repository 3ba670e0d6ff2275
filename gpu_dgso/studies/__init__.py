"""Grids of runs: planning them, running them here or on a cluster, storing and reporting them."""

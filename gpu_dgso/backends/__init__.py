"""Backends evaluate whole populations, measure their distances, and advance batches of searches."""

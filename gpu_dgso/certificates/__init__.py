"""Certificates of a lower bound: their format, and a checker that imports no search."""

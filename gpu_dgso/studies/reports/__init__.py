"""The tables and figures that a study ends in."""

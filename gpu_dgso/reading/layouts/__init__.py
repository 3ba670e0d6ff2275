"""The second step: finding the table of times among the blocks."""

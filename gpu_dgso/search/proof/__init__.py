"""A proof by branch and bound: its stages, what is left of its tree, and what it will cost."""

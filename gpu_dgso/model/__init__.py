"""The public data: instances and results, and loading them."""

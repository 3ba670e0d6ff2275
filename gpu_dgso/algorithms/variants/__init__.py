"""What `hybrid` does differently for a `Variant`."""

"""The searches of flexible shops, plainly."""

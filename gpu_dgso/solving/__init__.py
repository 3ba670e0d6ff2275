"""`solve` and what surrounds a search: settings, the driver, checkpoints and progress."""

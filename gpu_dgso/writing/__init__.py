"""From plain rows to files."""

"""From bytes or a DataFrame to plain arrays and notes. docs/formats.md has the rules."""

"""From bytes or a DataFrame to plain arrays and notes. docs/reference/input.md has the rules."""

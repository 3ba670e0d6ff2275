"""What algorithms are made of: a context, operators, the guides of beams, and budgets."""

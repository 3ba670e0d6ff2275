"""Each kind of search that a backend runs: its rules, and the arrays that hold its state."""

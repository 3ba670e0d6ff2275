"""The no-wait makespan as the length of a tour: its edges, its bound and its proof."""

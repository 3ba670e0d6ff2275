"""The scores by which beam searches rank their nodes."""

"""The kernel for the costs of a flexible shop. Its searches run on the CPU."""

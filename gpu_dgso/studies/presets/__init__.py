"""Two ready-made studies: the paper's experiments, and population scaling."""

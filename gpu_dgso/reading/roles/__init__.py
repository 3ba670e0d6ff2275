"""The third step: what each column and each other block is for."""

"""The first step: from bytes or a DataFrame to blocks of cells."""

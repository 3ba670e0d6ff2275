"""Progress bars."""

import warnings
from typing import Any


def progress_bar(**options: Any) -> Any:
    """A bar on stderr, or a widget in a notebook."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # The text bar serves as well.
        from tqdm.auto import tqdm
    return tqdm(leave=False, dynamic_ncols=True, **options)

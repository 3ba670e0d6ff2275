import json

import pytest

import gpu_dgso as gd

from .forms import as_bytes


@pytest.fixture
def read(tmp_path):
    """Load bytes or text. A list of titles with rows is a workbook, and a dictionary is JSON."""

    def load(content, name="plan", **options):
        if isinstance(content, list | dict):
            content = dict(content) if isinstance(content, list) else json.dumps(content)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else as_bytes(content))
        return gd.load(tmp_path / name, **options)

    return load

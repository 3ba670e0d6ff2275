"""What the CUDA tests need. In CI a missing piece is a failure, elsewhere a skip."""

import importlib.util
import os

import pytest


def require(present, reason):
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def require_module(name):
    try:
        found = importlib.util.find_spec(name)
    except ModuleNotFoundError:
        found = None
    require(found, f"needs {name}: pip install '.[standin]'")
    return found

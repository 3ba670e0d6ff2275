"""A user's algorithm as a function: finding it by name, and sending it to other processes."""

import inspect
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from gpu_dgso.errors import InputError


def find_function(reference: str, other_kind: type) -> Any:
    """The function or such object that "module:name" or "file.py:name" means."""
    home, _, name = reference.rpartition(":")
    folder = Path(home).resolve().parent if home.endswith(".py") else Path.cwd()
    sys.path += [str(folder)] * (str(folder) not in sys.path)
    try:
        module = import_module(Path(home).stem if home.endswith(".py") else home)
    except Exception as error:  # The module is the user's, and may raise anything.
        raise InputError(f"cannot import {home}: {type(error).__name__}: {error}") from None
    if home.endswith(".py") and Path(module.__file__ or "").resolve() != Path(home).resolve():
        raise InputError(f"another module is called {module.__name__}; rename {home}")
    if not (callable(function := getattr(module, name, None)) or isinstance(function, other_kind)):
        raise InputError(f"{home} has no function {name!r}")
    return function


def _core(function: Any) -> Any:
    """What a partial function or a callable object was made from."""
    while isinstance(function, partial):
        function = function.func
    return function if hasattr(function, "__name__") else type(function)


def name_of(function: Callable[..., Any]) -> str:
    """What results call it."""
    return str(getattr(function, "__name__", None) or _core(function).__name__)


def check_signature(function: Callable[..., Any]) -> None:
    """Refuse a function that cannot be called with a `Search` alone."""
    try:
        inspect.signature(function, follow_wrapped=False).bind(None)
    except TypeError as error:
        raise InputError(f"{name_of(function)} must take one argument, a Search: {error}") from None
    except ValueError:  # A compiled function may not tell.
        pass


def packed(algorithm: Any, name: str, functions: Iterable[Callable[..., Any]]) -> bytes:
    """A pickle that holds the code of its functions, unless that is an installed package's."""
    import cloudpickle

    homes = {_core(function).__module__ for function in functions}
    homes -= cloudpickle.list_registry_pickle_by_value()
    modules = filter(None, map(sys.modules.get, homes))
    local = [
        own for own in modules if "-packages" not in str(getattr(own, "__file__", "-packages"))
    ]
    for module in local:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(algorithm))
    except Exception as error:
        raise InputError(f"{name} cannot be sent to a worker: {error}") from None
    finally:
        for module in local:
            cloudpickle.unregister_pickle_by_value(module)


def own_params(given: Mapping[str, Any]) -> dict[str, Any]:
    """As results will store them."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            return value.tolist()
        raise TypeError(f"one is of the type {type(value).__name__}")

    try:
        return dict(json.loads(json.dumps(dict(given), default=plain, allow_nan=False)))
    except (TypeError, ValueError) as error:
        raise InputError(f"params must be finite numbers, text, lists or dicts: {error}") from None

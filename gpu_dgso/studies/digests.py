"""A digest of a user's algorithm, by which a study's folder notices that it was edited."""

import ast
import dis
import hashlib
import inspect
import json
import sysconfig
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np


def digest_of(function: Callable[..., Any]) -> str:
    """It covers the code, the user's own code that this calls, and the constants that they read.

    Comments and layout do not count. Nor does anything that a run may change, such as a list or a
    counter, since the same call must resume.
    """
    assigned = set[str]()
    _Reader(assigned).described(function, given=True)  # Only to learn which names are assigned.
    return _hashed(_Reader(assigned).described(function, given=True))


def _hashed(description: object) -> str:
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()[:8]


class _Reader:
    def __init__(self, assigned: set[str]) -> None:
        self._assigned, self._seen = assigned, dict[int, tuple[object, object]]()

    def described(self, value: Any, given: bool = False) -> object:
        """None for what does not count. An installed package counts only for what was `given`."""
        if isinstance(value, np.number | np.bool_):
            value = value.item()
        if isinstance(value, int | float | str):
            return value
        if isinstance(value, tuple):
            return [self.described(part) for part in value]
        if id(value) not in self._seen:
            # The value is kept so that its id is not used again, and the None ends a circle.
            self._seen[id(value)] = value, None
            parts = self._parts(value, given)
            self._seen[id(value)] = value, _hashed(parts) if parts else None
        return self._seen[id(value)][1]

    def _parts(self, value: Any, given: bool) -> object:
        if isinstance(value, partial):
            arguments = self.described(value.args), self._named(value.keywords)
            return [self.described(value.func, given), *arguments]
        if isinstance(value, MethodType):
            return [self.described(value.__func__, given), self.described(value.__self__)]
        if isinstance(value, FunctionType):
            return (given or _is_own(value)) and self._function(value)
        if isinstance(value, type):
            kinds = (kind for kind in value.__mro__ if _is_own(kind) or (given and kind is value))
            return [self._named(vars(kind), given) for kind in kinds]
        # Numba's functions, properties, and what other decorators give.
        for name in ("__wrapped__", "fget"):
            if isinstance(inner := getattr(value, name, None), FunctionType):
                return self.described(inner, given)
        kind = self.described(type(value), given)
        return kind and [kind, self._named(getattr(value, "__dict__", {}))]

    def _named(self, values: Mapping[str, Any], given: bool = False) -> dict[str, object]:
        """Of names such as __doc__ and __firstlineno__, only methods count."""
        names = (name for name in sorted(values) if callable(values[name]) or name[:2] != "__")
        found = {name: self.described(values[name], given) for name in names}
        return {k: v for k, v in found.items() if v is not None and k not in self._assigned}

    def _function(self, function: FunctionType) -> object:
        code, steps = function.__code__, list(_steps(function.__code__))

        def names(*operations: str) -> set[str]:
            return {step.argval for step in steps if step.opname in operations}

        self._assigned |= names("STORE_GLOBAL") | (names("STORE_DEREF") & {*code.co_freevars})
        if function.__name__ != "__init__":
            self._assigned |= names("STORE_ATTR")
        read = {name: function.__globals__.get(name) for name in names("LOAD_GLOBAL")}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # It has no value yet.
                read[name] = cell.cell_contents
        for name, module in list(read.items()):
            if isinstance(module, ModuleType) and _is_own(module):
                used = names("LOAD_ATTR", "LOAD_METHOD") & {*vars(module)}
                read |= {f"{name}.{each}": getattr(module, each) for each in used}
        defaults = self.described(function.__defaults__), self._named(function.__kwdefaults__ or {})
        return [_source(function, steps), self._named(read), *defaults]


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    """With those of the functions and comprehensions in it."""
    for step in dis.get_instructions(code):
        yield from _steps(step.argval) if isinstance(step.argval, CodeType) else [step]


def _source(function: FunctionType, steps: list[dis.Instruction]) -> object:
    """Bytecode is the last resort, as it changes with Python's version."""
    with suppress(OSError, SyntaxError):
        if function.__name__ != "<lambda>":  # Its source is all of its line.
            return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function.__code__))))
    return [(step.opname, step.argrepr) for step in steps]


def _is_own(thing: type | FunctionType | ModuleType) -> bool:
    """Whether it is the user's, as opposed to Python's, an installed package's or ours."""
    module = inspect.getmodule(thing)
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None) or "-packages"
    installed = "-packages" in file or file.startswith(sysconfig.get_path("stdlib"))
    return not installed and module.__name__.partition(".")[0] != "gpu_dgso"

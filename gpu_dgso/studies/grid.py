"""A study's methods: its algorithms, with every population and every value of a swept parameter."""

import json
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from gpu_dgso.errors import InputError
from gpu_dgso.solving.parts import Parts
from gpu_dgso.solving.settings import Method
from gpu_dgso.studies.digests import digest_of


class Grid:
    """The checked methods, and what a folder must agree with."""

    def __init__(self, algorithms: Any, populations: Any, params: Mapping[str, Any] | None) -> None:
        if params is not None and not isinstance(params, Mapping):
            raise InputError(f"params must be a dict of names and values, not {params!r}")
        self.fixed: dict[str, dict[str, Any]] = {}
        """By algorithm, the parameters that have one value."""
        self.swept: dict[str, list[str]] = {}
        """By algorithm, those that were given as lists."""
        self._unused, self._found = set(params or {}), dict[object, Method]()
        sizes, functions = listed("populations", populations), dict[str, object]()
        for algorithm in listed("algorithms", algorithms):
            plain = Method.parse(algorithm, None, None)
            if functions.setdefault(plain.name, plain.function) != plain.function:
                raise InputError(f"two different algorithms are named {plain.name!r}; rename one")
            self._add(plain, sizes, params or {})
        if self._unused:
            raise InputError(f"none of the algorithms has the parameter {min(self._unused)!r}")
        self.methods = list(self._found.values())

    def _add(self, plain: Method, sizes: list[Any], params: Mapping[str, Any]) -> None:
        """A user's generator declares no parameters, so it gets all that name no other."""
        given = {}
        for key in sorted(params, key=lambda key: "." in key):  # The more exact name wins.
            owner, _, name = key.rpartition(".")
            if owner in ("", plain.name) and (plain.is_generator or name in plain.params):
                given[name] = params[key]
                self._unused.discard(key)
        swept = {name: listed(name, value) for name, value in given.items() if _is_list(value)}
        for values, size in product(product(*swept.values()), sizes):
            chosen = given | dict(zip(swept, values, strict=True))
            method = Method.parse(plain.function or plain.name, chosen, size)
            self._found[method.name, json.dumps(method.params), method.population] = method
        self.fixed[plain.name] = {k: v for k, v in fixed_in(method).items() if k not in swept}
        self.swept[plain.name] = list(swept)


def fixed_in(method: Method) -> dict[str, Any]:
    """Its parameters, and a digest of any function: an edited one would find its runs done."""
    if isinstance(own := method.function, Parts):
        digests = (f"{part} {digest_of(function)}" for part, function in own.functions.items())
        return method.params | {"code and constants": ", ".join(digests)}
    return method.params | ({"code and constants": digest_of(own)} if own else {})


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def listed(name: str, given: Any) -> list[Any]:
    if isinstance(given, str):
        given = [part.strip() for part in given.split(",")]
    values = list(given) if isinstance(given, Iterable) else [given]
    if not values:
        raise InputError(f"{name} must not be empty")
    return values

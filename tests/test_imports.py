"""The package's imports run down its layers and form no circle, lazy ones included."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

from tests import plain

# From the top down. A part may import itself and those after it.
LAYERS = [
    *("__main__", "cli", "gpu_dgso", "studies", "diagnostics", "plots", "solving", "cluster"),
    *(
        "execution",
        "model",
        "reading",
        "writing",
        "certificates",
        "algorithms",
        "search",
        "backends",
    ),
    *("catalog", "native", "problem", "support", "errors", "version"),
]
SEARCHES = ("algorithms", "search", "backends")
PROTOCOL = ("gpu_dgso.backends.protocol", "gpu_dgso.backends.batches")


def sources():
    files = (plain.ROOT / "gpu_dgso").rglob("*.py")
    return {
        ".".join(file.relative_to(plain.ROOT).with_suffix("").parts): file.read_text("utf-8")
        for file in files
    }


def imports(name, text):
    """All that a module names in an import statement, at any depth."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = name.split(".")[: -node.level] if node.level else []
            home = ".".join([*package, *filter(None, [node.module])])
            yield from (f"{home}.{alias.name}" for alias in node.names)


def faults(texts):
    graph = {name.removesuffix(".__init__"): set() for name in texts}
    for name, text in texts.items():
        for target in imports(name, text):
            if target.split(".")[0] == "gpu_dgso":
                module = target if target in graph else target.rpartition(".")[0]
                graph[name.removesuffix(".__init__")].add(module)
    for name, targets in graph.items():
        for target in targets:
            own, other = (module.split(".")[:2][-1] for module in (name, target))
            if LAYERS.index(other) < LAYERS.index(own) or (other == "catalog" and own in SEARCHES):
                yield f"{name} imports {target}"
            if own in SEARCHES[:2] and other == "backends" and not target.startswith(PROTOCOL):
                yield f"{name} imports {target}, past the protocol"
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        yield f"circle: {sorted(set(error.args[1]))}"


def test_imports_run_down_the_layers_without_a_circle():
    assert list(faults(sources())) == []


def test_certificates_are_checked_without_the_search():
    own = {name: text for name, text in sources().items() if ".certificates." in name}
    parts = {
        name.rpartition(".")[2]: {
            each.split(".")[1] for each in imports(name, text) if each.startswith("gpu_dgso.")
        }
        for name, text in own.items()
    }
    assert (parts["checker"], set().union(*parts.values()) & set(SEARCHES)) == (set(), set())


def test_no_module_lies_loose():
    loose = {file.stem for file in (plain.ROOT / "gpu_dgso").glob("*.py")}
    assert loose == {"__init__", "__main__", "errors", "version"}


@pytest.mark.parametrize(
    ("module", "line", "fault"),
    [
        ("problem.ticks", "import gpu_dgso.native.jit", "imports gpu_dgso.native.jit"),
        ("writing.outputs", "from ..model import result", "imports gpu_dgso.model.result"),
        ("search.context", "from gpu_dgso import catalog", "imports gpu_dgso.catalog"),
        ("algorithms.ig", "from gpu_dgso.backends.cpu import ig", "past the protocol"),
        ("model.records", "from gpu_dgso.model.result import Result", "circle"),
    ],
)
def test_a_planted_lazy_import_is_caught(module, line, fault):
    texts = sources()
    texts[f"gpu_dgso.{module}"] += f"def late():\n    {line}\n"
    assert any(fault in found for found in faults(texts))

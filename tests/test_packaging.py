"""The wheel is complete, and the package's imports run one way."""

import ast
import os
import subprocess
import sys
import zipfile

from tests import plain

# A part of the package may import only from its own layer and from those before it.
LAYERS = [
    "version errors support",
    "shop native catalog",
    "backends",
    "swarm",
    "algorithms",
    "reading writing model",
    "solving plots",
    "studies",
    "cli __init__ __main__",
]


def test_imports_run_one_way():
    level = {part: index for index, layer in enumerate(LAYERS) for part in layer.split()}
    package = plain.ROOT / "gpu_dgso"
    for file in package.rglob("*.py"):
        own = file.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gpu_dgso"):
                for part in node.module.split(".")[1:2] or [alias.name for alias in node.names]:
                    assert level[part] <= level[own], (file, part)
                    assert part != "catalog" or own not in ("backends", "swarm", "algorithms"), file


def test_the_wheel_carries_the_kernels(tmp_path):
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(build, cwd=plain.ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        names = set(wheel.namelist())
    kernels = {f"gpu_dgso/kernels/{file.name}" for file in (plain.ROOT / "kernels").glob("*.cu")}
    assert len(kernels) == 3
    assert kernels | {"gpu_dgso/py.typed"} <= names
    code = "from gpu_dgso.backends.cuda import sources as s; print(s.__file__, s.DISTANCES.code)"
    site = {"PYTHONPATH": str(tmp_path / "site")}
    out, err = plain.start(code=code, cwd=tmp_path, env=os.environ | site).communicate()
    assert out.startswith(str(tmp_path / "site")), err
    assert "__global__" in out

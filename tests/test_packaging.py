"""The wheel is complete."""

import os
import subprocess
import sys
import tomllib
import zipfile

import pytest

from tests import plain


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
    kernels = {f"gpu_dgso/{f.relative_to(plain.ROOT)}" for f in plain.ROOT.glob("kernels/*/*")}
    assert "gpu_dgso/kernels/common/hashing.cuh" in kernels
    assert kernels | {"gpu_dgso/py.typed"} <= names
    code = "from gpu_dgso.backends.cuda import distances as s; print(s.__file__, s.DISTANCES.code)"
    site = {"PYTHONPATH": str(tmp_path / "site")}
    out, err = plain.start(code=code, cwd=tmp_path, env=os.environ | site).communicate()
    assert out.startswith(str(tmp_path / "site")), err
    assert "__global__" in out


@pytest.mark.parametrize("cuda", [12, 13])
def test_a_cuda_extra_needs_only_a_driver(cuda):
    project = tomllib.loads((plain.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert (
        f"cuda-toolkit[cudart,nvrtc]=={cuda}.*" in project["optional-dependencies"][f"cuda{cuda}"]
    )
    assert not any(name.startswith(("cupy", "cuda")) for name in project["dependencies"])

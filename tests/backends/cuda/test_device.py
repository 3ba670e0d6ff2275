"""Runs the kernel tests and checks/ on a real GPU if there is one, else on the stand-in."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gpu_dgso.backends.cuda.probe import unavailable_reason
from tests.plain import ROOT

from .needs import require, require_module

pytestmark = [pytest.mark.cuda, pytest.mark.slow]

OVERRUN = """
import tests.conftest
from tests.backends.cuda.checks.planted import launch_planted
launch_planted("out[threadIdx.x + 1] = size;")
"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    build = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "standin"
    build.mkdir(exist_ok=True)

    def of(device):
        variables = {"GPU_DGSO_TEST_DEVICE": device, "GPU_DGSO_TEST_BUILD": str(build)}
        if device == "gpu":
            return os.environ | variables
        require(
            (sys.platform, platform.machine()) == ("linux", "x86_64"),
            "the stand-in needs x86-64 Linux",
        )
        require(shutil.which("g++"), "the stand-in device needs g++")
        require_module("cupy")
        if "sanitised" in device:
            libraries = [compiler_file(name) for name in ("libasan.so", "libstdc++.so")]
            require(all(Path(library).exists() for library in libraries), "g++ has no libasan")
            nvrtc = Path(require_module("nvidia.cuda_nvrtc").submodule_search_locations[0]) / "lib"
            variables |= {"LD_PRELOAD": " ".join(libraries), "LD_LIBRARY_PATH": str(nvrtc)}
            variables |= {
                "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16"
            }
        return os.environ | variables

    return of


def compiler_file(name):
    return subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip()


def python(arguments, variables):
    return subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=variables, capture_output=True, text=True
    )


KERNELS = ["test_kernels", "test_beam", "test_proof", "test_generic", "cuda/checks/runs"]
KERNELS += ["test_forward_beam", "test_flexible", "cuda/checks/teams"]
AROUND = [f"cuda/checks/{name}" for name in ("planted", "several", "faults", "memory", "studies")]
# Once is enough for these: they run no code that the others do not.
REPEATS = [
    "doctor",
    "speed",
    "at_the_edge",
    "timed_run",
    "resumes",
    "a_beam_run",
    "an_exact_run",
    "random_mixes",
]
REPEATS += ["test_beam_runs[1-3]", "test_beam_runs[11-3]"]
FEWER = " and ".join(f"not {name}" for name in REPEATS)
RUNS = {
    "forward": ([*KERNELS, *AROUND], ""),
    "reverse": ([*KERNELS, AROUND[0]], f"{FEWER} and (not planted or thread_order)"),
    "sanitised": ([*KERNELS, AROUND[1]], f"{FEWER} and (not several or two_devices)"),
    "pascal": (KERNELS[:1], "test_makespans and 11-"),
}


@pytest.mark.parametrize("device", RUNS if unavailable_reason() else ["gpu"])
def test_kernels_and_whole_runs(environment, device):
    names, chosen = RUNS.get(device, (KERNELS, ""))
    files = [*(f"tests/backends/{name}.py" for name in names), "-k", chosen]
    done = python(
        ["-m", "pytest", "-x", "-q", "--capture=sys", "-p", "no:cacheprovider", *files],
        environment(device),
    )
    assert done.returncode == 0, done.stdout[-5000:] + done.stderr[-5000:]
    assert device == "gpu" or "needs the stand-in" not in done.stdout


if unavailable_reason():

    def test_the_sanitiser_catches_a_planted_overrun(environment):
        done = python(["-c", OVERRUN], environment("sanitised"))
        assert "heap-buffer-overflow" in done.stderr

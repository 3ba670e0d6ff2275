import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# tests/backends/cuda/test_device.py sets this for a pytest process of its own.
DEVICE = os.environ.get("GPU_DGSO_TEST_DEVICE")
DRIVER = None
if DEVICE not in (None, "gpu"):
    from tests.backends.cuda import standin

    DRIVER = standin.install(os.environ["GPU_DGSO_TEST_BUILD"], DEVICE)


@pytest.fixture(scope="session")
def backend():
    return "cuda" if DEVICE else "cpu"


@pytest.fixture
def driver():
    if DRIVER is None:
        pytest.skip("needs the stand-in device")
    as_new()
    yield DRIVER
    as_new()


def as_new():
    """Mend the devices, and make the package forget what it knew of them."""
    from gpu_dgso.backends import choosing
    from gpu_dgso.backends.cuda import failures, installation, probe
    from gpu_dgso.native import threads

    # Work that a shared run has recalled from the device may still be ending.
    threads._pool().shutdown()
    threads._pool.cache_clear()
    DRIVER.machine.mend()
    DRIVER.machine.choose(0)
    installation.find_driver.cache_clear()
    for record in (probe._verdicts, probe._lost, failures.unchecked, choosing._told):
        record.clear()


@pytest.fixture(autouse=bool(DRIVER))
def no_memory_freed_in_use():
    yield
    misuses, DRIVER.machine.misuses = DRIVER.machine.misuses, []
    assert misuses == []


@pytest.fixture(scope="session")
def data():
    """Published benchmark files, which are not ours to ship."""
    folder = Path(os.environ.get("GPU_DGSO_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("set GPU_DGSO_DATA to a folder with the published benchmark files")
    return folder


@pytest.fixture
def cluster():
    from tests import loopback

    with loopback.running() as two_workers:
        yield two_workers


@pytest.fixture(scope="module")
def result():
    import gpu_dgso as gd
    from tests.plain import NAMES

    instance = gd.Instance(
        [[1.5, 2], [3, 0], [0.25, 4], [2, 2]],
        name="$a^$",
        job_names=NAMES,
        machine_names=["$x_$", "@y"],
    )
    return gd.solve(instance, algorithm="dgso", seed=1, iterations=3)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run the command line in this process, in an empty folder; gives (status, stdout, stderr)."""
    from gpu_dgso.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gpu-dgso", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code or 0, *capsys.readouterr())

    return run

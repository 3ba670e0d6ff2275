"""Kernels compile anywhere, and their cache can be trusted."""

import os
import shutil

from gpu_dgso.native.cache import DiskCache
from gpu_dgso.support import compilation
from tests import plain

PRICE = "import gpu_dgso as gd; print(gd.makespans('ta001', range(20), backend='cpu')[0])"


def test_kernels_are_cached_and_a_damaged_cache_is_rebuilt(tmp_path):
    def run():
        out, err = plain.start(
            code=PRICE, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        ).communicate()
        assert out == "1448\n", err
        return err.count("Compiling kernels")

    assert (run(), run()) == (1, 0)
    for file in tmp_path.rglob("*.nbc"):
        file.write_bytes(file.read_bytes()[:-9])
    assert run() == 1


def test_the_clock_stands_still_while_a_cached_kernel_loads(monkeypatch):
    paused, disk = [], DiskCache(plain.makespan)
    monkeypatch.setattr(disk, "_load", lambda *_: paused.append(compilation.in_progress()))
    disk.load_overload(None, None)
    assert (set(paused), compilation.in_progress()) == ({True}, False)


def test_an_install_with_nowhere_to_cache_works(tmp_path):
    package = shutil.copytree(
        plain.ROOT / "gpu_dgso", tmp_path / "gpu_dgso", ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file in each cache folder's place stops even root from writing there.
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    out, err = plain.start(code=PRICE, cwd=tmp_path, env=os.environ | nowhere).communicate()
    assert (out, "Compiling kernels" in err) == ("1448\n", True), err

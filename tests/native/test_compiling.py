"""Kernels compile anywhere, and their cache can be trusted."""

import os
import re
import shutil
import sys

import pytest

import gpu_dgso as gd
from gpu_dgso.model.instance import problem_of
from gpu_dgso.native.cache import DiskCache
from gpu_dgso.solving import precompile
from gpu_dgso.support import compilation
from tests import plain

EVALUATE = "import gpu_dgso as gd; print(gd.makespans('ta001', range(20), backend='cpu')[0])"


@pytest.mark.slow
def test_kernels_are_cached_and_a_damaged_cache_is_rebuilt(tmp_path):
    def run():
        out, err = plain.start(
            code=EVALUATE, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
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


@pytest.mark.slow
def test_an_install_with_nowhere_to_cache_works(tmp_path):
    package = shutil.copytree(
        plain.ROOT / "gpu_dgso", tmp_path / "gpu_dgso", ignore=shutil.ignore_patterns("__pycache__")
    )
    # A file in each cache folder's place stops even root from writing there.
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), os.devnull)
    out, err = plain.start(code=EVALUATE, cwd=tmp_path, env=os.environ | nowhere).communicate()
    assert (out, "Compiling kernels" in err) == ("1448\n", True), err


@pytest.mark.parametrize(
    "damage",
    [
        "del caching.FunctionCache",
        "del caching.CompileResultCacheImpl.rebuild, caching.CacheImpl.rebuild",
        "del cpu.CPUTargetOptions.__bases__[0].no_rewrites; del codegen.JITCodeLibrary",
    ],
    ids=["FunctionCache", "rebuild", "no_rewrites"],
)
@pytest.mark.slow
def test_a_numba_without_the_private_names_still_serves(tmp_path, damage):
    code = f"from numba.core import caching, ccallback, codegen, cpu; {damage}; {EVALUATE}"
    out, err = plain.start(
        code=code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ).communicate()
    assert out == "1448\n", err


@pytest.mark.parametrize("name", precompile.WARM_UPS)
def test_a_warm_up_compiles_what_a_run_needs(name):
    params = {"beam": False, "p_c": 1}
    shop, build = gd.load("ta051"), "plain"
    if name in ("annealing", "justification"):
        shop, build, params = gd.load("ta021", parallel=[2] * 20), "flexible", {}
    gd.solve(shop, iterations=3, population=30, seed=1, params=params, backend="cpu")
    pattern = rf"gpu_dgso.(search|algorithms.paper.swarm|backends.cpu|backends.cpu.{build}).{name}"
    modules = [module for key, module in sys.modules.items() if re.fullmatch(pattern, key)]

    def signatures():
        members = (item for module in modules for item in vars(module).items())
        return {(key, s) for key, own in members for s in getattr(own, "signatures", [])}

    before = signatures()
    precompile.warm_up(problem_of(shop), name)
    assert signatures() == before != set()


@pytest.mark.slow
def test_another_process_compiles_a_later_kernel(tmp_path):
    code = """
import numpy as np, gpu_dgso as gd
from gpu_dgso.solving import precompile
from gpu_dgso.search.crossover import _cross
times = gd.load("car1").times
with precompile.precompiling(precompile.Problem.plain(times), ("crossover",), 1):
    orders = np.tile(np.arange(11, dtype=np.uint16), (2, 1))
    gd.makespans(times, orders, backend="cpu")
    precompile.warm_up(precompile.Problem.plain(times), "crossover")
print(sum(_cross.stats.cache_hits.values()))
"""
    out, err = plain.start(
        code=code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    ).communicate()
    assert out == "1\n", err


def test_vectors_use_no_feature_that_numba_has_switched_off():
    code = "from gpu_dgso.native.vectors import FEATURES; print(*FEATURES)"
    process = plain.start(code=code, env=os.environ | {"NUMBA_ENABLE_AVX": "0"})
    features, err = process.communicate()
    assert (process.returncode, "avx" in features) == (0, False), err

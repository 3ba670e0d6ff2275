"""Faults that are planted to show that the stand-in would notice them."""

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.gpu import Gpu, _function
from gpu_dgso.backends.cuda.sources import Source
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.protocol import Meter
from tests import plain, shops
from tests.backends.test_forward_beam import beams_that_rounding_steers, compare, forward_beams

from . import TIMES


class Planted(Source):
    """A kernel whose path is its body."""

    @property
    def code(self):
        return f'extern "C" __global__ void planted(int* out, int size) {{ {self.path} }}'


def launch_planted(body, size=np.int32(64), memory_on=0):  # noqa: B008
    owner, stream = (Stream(Gpu(number), Meter()) for number in (memory_on, 0))
    out = owner.upload("out", np.zeros(64, np.int32))
    owner.wait()
    stream.launch(Planted(body), "planted", (1,), (64,), out, size)
    stream.wait()
    host = owner.download("found", out)
    owner.wait()
    return host.copy()


def means(backend, **options):
    result = gd.solve(TIMES, backend=backend, seed=1, **options)
    assert result.failure is None
    return result.history["mean"].tolist()


def test_a_python_int(driver):
    with pytest.raises(TypeError, match=r"takes \['\*i4', 'i4'\], not \['\*i4', 'int'\]"):
        launch_planted("out[0] = size;", 64)


def test_a_missing_barrier_shows_in_one_thread_order(driver):
    body = "__shared__ int s; if (threadIdx.x == 0) s = size; out[threadIdx.x] = s;"
    assert (launch_planted(body) == 64).all() != driver.reverse


def test_a_subnormal_float_is_flushed(driver):
    assert not launch_planted("out[0] = __float_as_uint(__uint_as_float(size) * 2.0f);").any()


def test_a_divergent_warp_operation(driver):
    with pytest.raises(gd.BackendError, match="LaunchFailure"):
        launch_planted("if (threadIdx.x % 2) __syncwarp(); else __syncthreads();")


def test_memory_of_the_other_device(driver):
    with pytest.raises(gd.BackendError, match="LaunchFailure"):
        launch_planted("out[0] = size;", memory_on=1)


@pytest.mark.parametrize("between", ["__syncwarp()", "__ballot_sync(~0u, 1)"])
def test_a_ballot_is_no_memory_barrier(driver, between):
    body = f"__shared__ int s[64]; s[threadIdx.x] = size; {between}; "
    found = launch_planted(body + "out[threadIdx.x] = s[threadIdx.x ^ 1];")
    assert (found == 64).all() == (between == "__syncwarp()")


@pytest.fixture
def plant(monkeypatch):
    """Replaces some text in the kernels' sources."""

    def replace(old, new):
        text = sources._with_headers
        monkeypatch.setattr(sources, "_with_headers", lambda name: text(name).replace(old, new))
        _function.cache_clear()

    yield replace
    _function.cache_clear()


def test_insertion_search_without_its_warp_barriers(driver, plant):
    options = {"algorithm": "ig", "population": 2, "iterations": 1}
    plant("__syncwarp()", "__ballot_sync(~0u, 1)")
    assert means("cuda", **options) != means("cpu", **options)


@pytest.mark.parametrize(
    ("old", "new"),
    [("max(peak, bound)", "bound"), ("sums[bit % PARTIAL_SUMS]", "sums[bit % 8]")],
    ids=["formula", "rounding"],
)
def test_a_fault_in_the_forward_beam_s_scores(driver, plant, old, new):
    plant(old, new)
    with pytest.raises(AssertionError):
        compare("cuda", *beams_that_rounding_steers())


def test_a_team_that_counts_its_children_before_all_blocks_are_done(driver, plant):
    problem = shops.problem(shops.random_shop(12, 3, ["blocking"], 1))
    driver.machine.multiprocessors = 2
    plant("count_pile() {\n    sync_team();", "count_pile() {\n    __syncthreads();")
    with pytest.raises((AssertionError, gd.BackendError)):
        compare("cuda", problem, forward_beams(problem, [8], 128, 1))


def test_blocks_that_wait_for_ever(driver):
    with pytest.raises(gd.BackendError, match="LaunchFailure"):
        launch_planted("while (threadIdx.x == 0 && !*(volatile int*)out) __nanosleep(1);")


def test_a_missing_wait(driver, monkeypatch):
    orders = plain.random_orders(9, 35)
    expected = gd.makespans(TIMES, orders, backend="cuda")
    monkeypatch.setattr(Stream, "wait", lambda _: 0.0)
    assert (gd.makespans(TIMES, orders, backend="cuda") != expected).all()


def test_a_stream_that_does_not_follow_the_other(driver, monkeypatch, small_pieces):
    options = {"algorithm": "dgso", "population": 150, "iterations": 4}
    expected = means("cuda", **options)
    monkeypatch.setattr(Stream, "follow", lambda *_: None)
    assert means("cuda", **options) != expected == means("cpu", **options)

"""Faults that are planted to show that the stand-in would notice them."""

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends.cuda import sources
from gpu_dgso.backends.cuda.gpu import Gpu, _function
from gpu_dgso.backends.cuda.sources import Source
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.protocol import Meter
from tests import plain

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


def test_insertion_search_without_its_warp_barriers(driver, monkeypatch):
    options = {"algorithm": "ig", "population": 2, "iterations": 1}
    text = sources._with_headers
    monkeypatch.setattr(
        sources,
        "_with_headers",
        lambda name: text(name).replace("__syncwarp()", "__ballot_sync(~0u, 1)"),
    )
    _function.cache_clear()
    try:
        assert means("cuda", **options) != means("cpu", **options)
    finally:
        _function.cache_clear()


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

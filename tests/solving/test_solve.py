"""`solve`: its arguments, its stops, and what it is safe from."""

import multiprocessing
import os
import re
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.algorithms import ALGORITHMS
from gpu_dgso.backends.cuda.installation import find_driver
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.native.threads import usable_cores
from gpu_dgso.solving.settings import StoppingCriteria
from tests import plain


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "annealing"}, "algorithm must be one of hybrid"),
        ({"backend": "tpu"}, "backend must be one of"),
        ({"seed": -1}, "seed must be"),
        ({"seed": 1.5}, "seed must be"),
        ({"population": 0}, "population must be"),
        ({"population": 2**31 - 1}, "needs about .* MiB"),
        ({"iterations": True}, "iterations must be"),
        ({"time_limit": 0}, "time_limit must be"),
        ({"time_limit": float("nan")}, "time_limit must be"),
        ({"target": "low"}, "target must be"),
        ({"threads": 0}, "threads must be"),
        ({"params": [1]}, "params must be a dict"),
        (
            {"algorithm": "dgso", "params": {"alpha": 1}},
            "no parameter 'alpha'; its parameters are rho",
        ),
        ({"algorithm": "dgso", "params": {"rho": 1.5}}, "rho must be a number from 0 to 1"),
        ({"algorithm": "dgso", "params": {"swaps": "1.5"}}, "swaps must be a whole number"),
        ({"algorithm": "ig", "params": {"partial_search": "maybe"}}, "true or false"),
        ({"initial": [0] * 20}, "initial order is not a permutation"),
        ({"callback": 3}, "callback must be"),
        ({"checkpoint": "no/such/folder/run"}, "does not exist"),
    ],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.solve("ta001", **options)


@pytest.mark.skipif(bool(find_driver()), reason="there is a driver here")
def test_without_a_gpu_cuda_says_what_to_install_and_auto_takes_the_cpu():
    with pytest.raises(gd.BackendError, match=r"no NVIDIA driver.*cuda12"):
        gd.solve("ta001", backend="cuda")
    assert gd.solve("ta001", algorithm="neh").backend == "cpu"


@pytest.mark.skipif(bool(find_driver()), reason="there is a driver here")
def test_devices_without_a_gpu_are_warned_of(monkeypatch):
    monkeypatch.setattr("gpu_dgso.backends.choosing._told", set())
    with pytest.warns(RuntimeWarning, match="so the CPU runs: no NVIDIA driver"):
        assert gd.solve("ta001", algorithm="neh", devices=[0, 1]).backend == "cpu"


@pytest.mark.parametrize(
    ("given", "expected"),
    [(" ALL", "all"), (1, (1,)), ("2, 0", (2, 0)), (range(2), (0, 1)), (np.array([3]), (3,))],
)
def test_devices_in_each_form(given, expected):
    assert Hardware.parse("auto", given).devices == expected


@pytest.mark.parametrize("given", ["", "both", "0,,1", [], [0, 0], -1, [0.5], True, [None]])
def test_other_devices_are_refused(given):
    with pytest.raises(gd.InputError, match="devices must be"):
        gd.solve("ta001", devices=given)


def test_devices_cannot_go_with_the_cpu():
    with pytest.raises(gd.InputError, match="cannot go with the backend cpu"):
        gd.solve("ta001", backend="cpu", devices="all")


@pytest.mark.parametrize(
    ("algorithm", "given", "cells", "expected"),
    [
        ("dgso", (None, None, None), 100, (50, None, None)),
        ("dgso", (None, 2.0, None), 100, (None, 2.0, None)),
        ("dgso", (None, None, 9), 100, (50, None, 9)),
        ("hybrid", (None, None, None), 100, (None, 1, None)),
        ("hybrid", (None, None, None), 4000, (None, 4, None)),
        ("ig", (None, None, 9), 10**6, (None, 60, 9)),
        ("hybrid", (3, None, None), 100, (3, None, None)),
    ],
)
def test_default_stops(algorithm, given, cells, expected):
    assert StoppingCriteria(*given).with_defaults(ALGORITHMS[algorithm], cells) == StoppingCriteria(
        *expected
    )


def test_the_first_stop_wins():
    reached = gd.solve("ta011", algorithm="dgso", seed=1, iterations=10**6, target=1660)
    assert reached.stopped_by == "target"
    assert reached.makespan <= 1660 < reached.history["best"][-2]
    timed = gd.solve("ta011", algorithm="dgso", iterations=10**9, time_limit=0.05)
    assert (timed.stopped_by, timed.seconds >= 0.05) == ("time_limit", True)


def test_a_decimal_target_is_met_exactly():
    assert gd.solve([[0.1], [0.2]], algorithm="dgso", target=0.3).stopped_by == "target"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_time_limit_cuts_even_the_first_construction_short(algorithm):
    times = plain.random_times(6000, 100)
    result = gd.solve(times, algorithm=algorithm, time_limit=0.2, population=500)
    assert result.stopped_by == "time_limit"
    assert gd.makespans(times, result.order).tolist() == [result.makespan]


def test_a_drawn_seed_repeats_the_run():
    first = gd.solve("ta021", algorithm="dgso", iterations=5)
    assert (
        gd.solve("ta021", algorithm="dgso", iterations=5, seed=first.seed).history["mean"][-1]
        == first.history["mean"][-1]
    )


def test_a_callback_sees_progress_and_can_stop():
    seen = []

    def watch(progress):
        seen.append(progress)
        return progress.iteration == 3

    result = gd.solve("ta021", algorithm="dgso", seed=1, callback=watch)
    assert (result.stopped_by, result.iterations) == ("callback", 3)
    assert [progress.iteration for progress in seen] == [0, 1, 2, 3]
    assert (seen[-1].order, seen[-1].makespan) == (result.order, result.makespan)


@pytest.mark.parametrize(
    "interrupt",
    [
        lambda: signal.raise_signal(signal.SIGINT),
        lambda: signal.raise_signal(signal.SIGTERM),
        lambda: signal.default_int_handler(2, None),
    ],
)
def test_an_interrupt_returns_the_best_so_far(interrupt):
    result = gd.solve(
        "ta051", time_limit=600, callback=lambda progress: progress.iteration == 2 and interrupt()
    )
    assert (result.interrupted, result.iterations) == (True, 2)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_that_is_forked_during_a_run_can_be_terminated():
    def fork(_):
        if not (child := os.fork()):
            signal.raise_signal(signal.SIGTERM)
            os._exit(0)
        statuses.append(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))

    statuses = []
    gd.solve("car1", algorithm="neh", callback=fork)
    assert statuses == [-signal.SIGTERM]


def test_a_program_s_own_handler_stays_in_place():
    seen, old = [], signal.signal(signal.SIGTERM, lambda *_: seen.append(1))
    try:
        result = gd.solve(
            "ta051", iterations=1, callback=lambda _: signal.raise_signal(signal.SIGTERM)
        )
    finally:
        signal.signal(signal.SIGTERM, old)
    assert (result.stopped_by, bool(seen)) == ("iterations", True)


def test_a_long_history_is_thinned(monkeypatch):
    monkeypatch.setattr("gpu_dgso.model.history.MAX_ROWS", 16)
    iterations = gd.solve("car1", algorithm="ga", iterations=100, seed=1).history["iteration"]
    assert (len(iterations) <= 16, iterations[0], iterations[-1]) == (True, 0, 100)


def seeded_order(seed):
    return gd.solve("ta081", seed=seed, iterations=2, threads=2, backend="cpu").order


def test_solving_from_several_threads():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(seeded_order, range(4))) == [seeded_order(seed) for seed in range(4)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_solving_after_a_fork():
    expected = seeded_order(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(seeded_order, (1,)).get(120) == expected


def test_every_public_name_resolves_and_help_needs_no_numpy():
    assert all(getattr(gd, name) is not None for name in gd.__all__)
    code = "import sys, gpu_dgso.cli; print('numpy' in sys.modules)"
    assert plain.start(code=code, executable=sys.executable).communicate()[0] == "False\n"


def test_threads_beyond_the_cores_are_dropped_against_the_clock():
    with pytest.warns(RuntimeWarning, match="a thread per core"):
        result = gd.solve("ta021", algorithm="dgso", threads=usable_cores() + 62, time_limit=0.01)
    assert result.threads == usable_cores()


@pytest.mark.filterwarnings("error")
def test_numpy_scalars_are_numbers():
    params = {"p_c": np.float32(0.5), "swaps": np.float32(3)}
    result = gd.solve(
        "car1", algorithm="dgso", params=params, time_limit=np.float16(9), iterations=1
    )
    assert (result.params["p_c"], result.params["swaps"]) == (0.5, 3)


def test_the_help_lists_each_algorithm_s_parameters(cli):
    for text in (gd.solve.__doc__, cli("solve", "--help")[1]):
        lists = re.findall(r"(?m)^ +(\w[\w, ]*): ((?:\w+,\s+)+\w+)$", text)
        found = {
            name: set(re.split(r",\s+", own)) for names, own in lists for name in names.split(", ")
        }
        own = {
            name: set(kind.params_type.__dataclass_fields__) for name, kind in ALGORITHMS.items()
        }
        assert found | {"neh": set()} == own

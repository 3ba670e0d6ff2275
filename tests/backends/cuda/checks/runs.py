"""Whole runs on one device."""

from dataclasses import replace

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends import reference
from gpu_dgso.backends.background import BackgroundGpu
from gpu_dgso.backends.batches.beam import BeamBatch
from gpu_dgso.backends.batches.forward import ForwardBatch
from gpu_dgso.backends.batches.ig import IgBatch
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.cuda import launches, sources
from gpu_dgso.backends.cuda.backend import CudaBackend
from gpu_dgso.backends.cuda.installation import visible_gpus
from gpu_dgso.backends.cuda.stream import Stream
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.diagnostics.throughput import kernel_rates, wrong_kernels
from gpu_dgso.model.instance import problem_of
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import niching
from tests import flexible, plain, shops
from tests.backends import test_generic
from tests.backends.test_beam import random_beams, searched
from tests.cluster import pool
from tests.solving import test_parts
from tests.solving.test_search import far_apart

from . import TIMES


@pytest.mark.parametrize(
    ("algorithm", "population"),
    [("dgso", 150), ("gso", 20), ("ga", 20), ("ig", 3), ("hybrid", 5), ("neh", 1)],
)
def test_a_whole_run_equals_the_cpu_s(algorithm, population):
    options = {"algorithm": algorithm, "population": population, "iterations": 4, "seed": 3}
    cpu, cuda = (gd.solve(TIMES, backend=name, **options) for name in ("cpu", "cuda"))
    assert (cuda.backend, cuda.order, cuda.evaluations) == ("cuda", cpu.order, cpu.evaluations)
    for column in ("best", "mean", "neighbours", "lower_bound"):
        np.testing.assert_array_equal(cuda.history[column], cpu.history[column])


def test_a_run_that_explores_equals_the_cpu_s(monkeypatch):
    monkeypatch.setattr(niching, "exploring_chance", lambda iteration, *_: float(iteration > 1))
    times, options = plain.random_times(16, 16), {"population": 3, "iterations": 2, "seed": 3}
    cpu, cuda = (gd.solve(times, backend=name, **options) for name in ("cpu", "cuda"))
    assert (cuda.order, cuda.iterations) == (cpu.order, 2)
    for column in ("mean", "diversity", "niches"):
        assert cuda.history[column].tolist() == cpu.history[column].tolist()


def test_an_exact_run_equals_the_cpu_s():
    times, options = plain.random_times(12, 11), {"algorithm": "exact", "iterations": 9, "seed": 3}
    params = {"beam": False, "insertion": False}
    cpu, cuda = (gd.solve(times, backend=b, params=params, **options) for b in ("cpu", "cuda"))
    assert (cuda.order, cuda.optimal, cuda.iterations) == (cpu.order, True, cpu.iterations)


def timings(monkeypatch, kind):
    """A list that tells, for each batch of a kind on the device, whether it has been timed."""
    timed, advance = [], CudaBackend.advance

    def watched(self, batch, check):
        try:
            advance(self, batch, check)
        finally:
            timed.append(type(batch) is kind and self.speeds(kind, 1)[0] > 0)

    monkeypatch.setattr(CudaBackend, "advance", watched)
    return timed


def test_a_timed_run_of_exact_gives_the_device_a_share(monkeypatch):
    timed = timings(monkeypatch, SubtreeBatch)
    options = {"backend": "cuda", "threads": 1, "callback": lambda _: any(timed)}
    result = gd.solve("ta051", algorithm="exact", **options)
    assert (result.backend, result.stopped_by) == ("cuda", "callback")
    assert 3480 < result.lower_bound <= 3846


def test_a_timed_run_on_a_cluster_counts_the_nodes_of_each_worker_s_device(monkeypatch, tmp_path):
    pool.install(monkeypatch)
    timed, path = timings(monkeypatch, SubtreeBatch), tmp_path / "proof.json"
    monkeypatch.setattr(BackgroundGpu, "_wait", lambda _, work, *__: work.result() is None)
    options = {"algorithm": "exact", "target": 3724, "certificate": path}
    result = gd.solve("ta051", scheduler=pool.Pool(2), backend="cuda", population=2, **options)
    found = path.read_text().partition('"subtrees"')[2]
    assert (result.backend, result.lower_bound, any(timed)) == ("cuda", 3725, True)
    gd.solve("ta051", backend="cpu", **options)
    assert path.read_text().partition('"subtrees"')[2] == found


@pytest.mark.parametrize("slots", [24, 30])
def test_one_launch_spreads_trees_over_the_warps_and_counts_the_nodes_of_each(slots):
    problem = Problem.plain(plain.random_times(16, 11))
    subtrees = SubtreeBatch.at_root(16, 1475)[[0, 0]].padded(slots)
    subtrees.states["budget"], subtrees.parts[:] = 10**4, range(slots)
    Hardware("cuda").open(problem, 1).advance(replace(subtrees, pooled=True), lambda: None)
    assert subtrees.states["work"].tolist() == [476, 476] + [0] * (slots - 2)
    assert (len(subtrees.unfinished()), np.count_nonzero(subtrees.parts < 2) > 8) == (0, True)


def test_a_beam_run_equals_the_cpu_s():
    options = {"algorithm": "beam", "iterations": 2, "seed": 3}
    cpu, cuda = (gd.solve(TIMES[:15], backend=name, **options) for name in ("cpu", "cuda"))
    assert (cuda.order, cuda.lower_bound) == (cpu.order, cpu.lower_bound)
    assert cuda.history["mean"].tolist() == cpu.history["mean"].tolist()


def test_a_beam_that_is_cut_into_launches_at_every_step(monkeypatch):
    monkeypatch.setattr(launches, "LAUNCH_SECONDS", 0)
    searched("cuda", TIMES[:12], random_beams(TIMES[:12], 2, 2, 300, 1))


@pytest.mark.parametrize(("algorithm", "kernel"), [("ig", "run_ig"), ("beam", "search")])
def test_a_launch_is_queued_behind_the_one_that_is_waited_for(
    driver, monkeypatch, algorithm, kernel
):
    def counting(stream):
        launched.append(driver.machine.gpus[0].launches[kernel])
        return wait(stream)

    launched, wait = [], Stream.wait
    monkeypatch.setattr(Stream, "wait", counting)
    monkeypatch.setattr(launches, "LAUNCH_SECONDS", 0)
    gd.solve(TIMES[:7], algorithm=algorithm, iterations=1, backend="cuda")
    assert [count for count in launched if count][:3] == [2, 3, 4]


def test_a_long_sweep_is_cut_into_launches_and_a_stop_keeps_whole_steps(driver, monkeypatch):
    def stop():
        if driver.machine.gpus[0].launches["run_ig"] == 7:
            raise KeyboardInterrupt

    monkeypatch.setattr("gpu_dgso.backends.cuda.generic.plans.CELLS_PER_LAUNCH", 1)
    test_generic.compare(
        "cuda", shop := shops.random_shop(65, 3, test_generic.MIXES[1].split()), 5, 2
    )
    problem, orders = shops.problem(shop), plain.random_orders(1, 65)
    searches = IgBatch.starting_at(problem, orders, reference.evaluate(problem, orders))
    reference.advance(problem, expected := replace(searches.copy(), steps=2))
    driver.machine.mend()
    with pytest.raises(KeyboardInterrupt):
        Hardware("cuda").open(problem, 1).advance(replace(searches, steps=9), stop)
    assert searches.states.tolist() == expected.states.tolist()
    assert searches.orders.tolist() == expected.orders.tolist()


def test_auto_takes_the_gpu_and_doctor_checks_it(cli):
    assert gd.solve(TIMES, algorithm="neh").backend == "cuda"
    status, out, _ = cli("doctor")
    assert status == 0
    assert out.count("every kernel equals the reference") == 1 + len(visible_gpus())


def test_doctor_names_a_kernel_that_is_wrong_only_when_blocks_share_a_beam(driver, monkeypatch):
    def faulty(backend, batch, check):
        advance(backend, batch, check)
        batch.states["work"] += type(batch) is ForwardBatch and batch.largest_run()[1] > 128

    advance = CudaBackend.advance
    monkeypatch.setattr(CudaBackend, "advance", faulty)
    driver.machine.multiprocessors = 2
    assert wrong_kernels(Hardware("cuda"), 1) == ["wide forward beam"]


def test_work_that_needs_several_launches(monkeypatch):
    monkeypatch.setattr(sources, "SCRATCH_BYTES", 7000)
    monkeypatch.setattr(sources, "PINNED_BYTES", 3000)
    orders = plain.random_orders(150, 35)
    options = {"algorithm": "ig", "population": 5, "iterations": 1, "seed": 1}
    for call in (
        lambda name: gd.makespans(TIMES, orders, backend=name),
        lambda name: gd.distances(orders, backend=name),
        lambda name: gd.solve(TIMES, backend=name, **options).history["mean"],
    ):
        assert np.array_equal(call("cuda"), call("cpu"))


def test_memory_is_reused(driver):
    kernels, orders = Hardware("cuda").open(Problem.plain(TIMES), 1), plain.random_orders(40, 35)
    kernels.evaluate(orders)
    blocks = set(driver.machine.blocks)
    kernels.evaluate(orders[:30])
    assert set(driver.machine.blocks) <= blocks


@pytest.mark.parametrize(("first", "second"), [("cpu", "cuda"), ("cuda", "cpu")])
def test_a_checkpoint_resumes_on_the_other_backend(tmp_path, first, second):
    options = {"population": 3, "seed": 2}
    gd.solve(TIMES, backend=first, iterations=1, checkpoint=tmp_path / "run", **options)
    resumed = gd.solve(TIMES, backend=second, iterations=3, checkpoint=tmp_path / "run", **options)
    unbroken = gd.solve(TIMES, backend="cpu", iterations=3, **options)
    assert (resumed.order, resumed.evaluations) == (unbroken.order, unbroken.evaluations)


@pytest.mark.parametrize("algorithm", ["hybrid", "beam"])
def test_a_timed_run_gives_the_device_a_share(monkeypatch, algorithm):
    timed = timings(monkeypatch, BeamBatch)
    monkeypatch.setattr("gpu_dgso.solving.placement.usable_cores", lambda: 4)
    result = gd.solve(
        "ta051",
        algorithm=algorithm,
        backend="cuda",
        threads=4,
        time_limit=60,
        callback=lambda _: any(timed),
    )
    assert (result.backend, result.stopped_by) == ("cuda", "callback")
    assert "4 threads" in result.device
    assert result.makespan == plain.makespan(result.instance.times, result.order)


def test_a_timed_run_of_another_shop_gives_the_device_forward_beams(monkeypatch):
    timed = timings(monkeypatch, ForwardBatch)
    instance, objective = shops.random_shop(80, 2, ["tardiness", "weights"])
    options = {"backend": "cuda", "threads": 1, "time_limit": 60, "callback": lambda _: any(timed)}
    result = gd.solve(instance, objective=objective, **options)
    assert (result.stopped_by, result.population) == ("callback", 2)


def test_speed_checks_and_compares_every_kernel(cli, monkeypatch):
    for name, value in {
        "_SECONDS_PER_KERNEL": 1e-3,
        "_CELLS_PER_SEARCH": 1,
        "_SECONDS_PER_SUBTREE": 1e-6,
        "_BEAM_WIDTH": 16,
    }.items():
        monkeypatch.setattr(f"gpu_dgso.diagnostics.throughput.{name}", value)
    monkeypatch.setattr("gpu_dgso.cli.machine._PROFILE_SECONDS", 0)
    np.savetxt("times.txt", TIMES[:9], "%d")
    status, out, _ = cli("speed", "times.txt", "--population", 40, "--devices", "all")
    setup, _, on_gpu = out.partition("\ncuda (")
    kernels, _, runs = on_gpu.partition("A default run")
    assert (status, "driver " in setup, "nvrtc " in setup, "× CPU" in kernels) == (0, *[True] * 3)
    searches = "insertion", "beam", "forward beam", "proof"
    for name in ("makespans", "distances", "mutants", "neighbours", *searches):
        assert f"\n{name} " in kernels
    assert [line.split()[0] for line in runs.strip().splitlines()[-2:]] == ["cpu", "cuda"]


def test_speed_refuses_to_time_a_wrong_kernel(monkeypatch):
    monkeypatch.setattr(CudaBackend, "evaluate", lambda _, orders: np.ones(len(orders), int))
    with pytest.raises(gd.BackendError, match="makespans gives other results than the CPU"):
        next(kernel_rates(problem_of(gd.Instance(TIMES)), Hardware("cuda", None), 1, 9))


@pytest.mark.parametrize(("dtype", "scale"), [(np.int64, 3), (np.int32, 0.25), (np.uint16, 1)])
def test_a_cupy_array_stays_on_the_device(monkeypatch, dtype, scale):
    import cupy

    def on_device(rows):  # The stand-in lacks what `asarray` needs in CuPy 14.0.
        (array := cupy.empty(rows.shape, dtype)).set(rows.astype(dtype))
        return array

    monkeypatch.setattr(sources, "SCRATCH_BYTES", 2 * 35 * 5)
    evaluate, orders = gd.Evaluator(TIMES * scale, backend="cuda"), plain.random_orders(14, 35)
    expected = gd.makespans(TIMES * scale, orders, backend="cpu")
    with monkeypatch.context() as patch:
        patch.setattr(CudaBackend, "evaluate", None)
        found = evaluate(on_device(orders)[::-2])
    assert (type(found), found.dtype) == (cupy.ndarray, expected.dtype)
    assert found.get().tolist() == expected[::-2].tolist()
    for wrong, cause in [(35, "holds 35"), (orders[9, 0], "repeats job")]:
        orders[9, 1] = wrong
        with pytest.raises(gd.InputError, match=f"order 9 is not a permutation.*{cause}"):
            evaluate(on_device(orders))


def test_an_algorithm_of_one_s_own_is_the_same_on_either_backend():
    cpu, cuda = (
        gd.solve(TIMES, algorithm=far_apart, backend=name, seed=1, iterations=2)
        for name in ("cpu", "cuda")
    )
    assert (cuda.backend, cuda.order, cuda.evaluations) == ("cuda", cpu.order, cpu.evaluations)


def test_a_whole_run_from_parts_equals_the_cpu_s():
    mine = gd.dgso(
        crossover=test_parts.one_point, mutation=test_parts.reverse, improve=test_parts.polish
    )
    options = {"algorithm": mine, "population": 20, "evaluations": 6000, "seed": 3}
    cpu, cuda = (gd.solve(TIMES, backend=name, **options) for name in ("cpu", "cuda"))
    assert (cuda.backend, cuda.order, cuda.evaluations) == ("cuda", cpu.order, cpu.evaluations)


def test_a_timed_run_and_a_counted_one_with_parallel_machines():
    instance, objective = flexible.random_shop(12, 3, ["parallel", "flowtime", "shifts"], 1)
    for algorithm in ("dgso", "ig", "hybrid"):
        options = {"objective": objective, "algorithm": algorithm, "iterations": 1, "seed": 1}
        cpu, cuda = (gd.solve(instance, backend=name, **options) for name in ("cpu", "cuda"))
        assert (cuda.backend, cuda.sequences) == ("cuda", cpu.sequences)
    for algorithm in ("ig", "hybrid"):
        options = {"objective": objective, "algorithm": algorithm, "time_limit": 0.1}
        flexible.check(gd.solve(instance, backend="cuda", **options))

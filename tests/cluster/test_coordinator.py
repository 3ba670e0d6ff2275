"""Islands and leases, on workers that come and go at the worst moments."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.algorithms.hybrid_state import HybridState
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.cluster.islands import Islands
from gpu_dgso.cluster.searchers import Island
from gpu_dgso.cluster.tasks import Lease, Turn
from gpu_dgso.execution.dispatch import Lost, Unfit
from gpu_dgso.execution.task import Failure
from gpu_dgso.search import tuning
from gpu_dgso.search.operators.beam_lns import BeamLns
from gpu_dgso.search.proof.cutoffs import CutoffSchedule
from gpu_dgso.solving.checkpoint import read_checkpoint
from tests import plain, shops

from .pool import Pool, install

PROOF = {"instance": "ta051", "algorithm": "exact", "target": 3735}


@pytest.fixture(autouse=True)
def pools(monkeypatch):
    install(monkeypatch)


def certified(path, **options):
    result = gd.solve(**PROOF | options, certificate=path)
    return result, json.loads(path.read_text())["subtrees"]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return certified(tmp_path_factory.mktemp("proof") / "proof.json", threads=1)[1]


def losing(share, seed):
    rng = np.random.default_rng(seed)
    return lambda _, task: isinstance(task, Lease) and rng.random() < share and Lost("gone")


@pytest.mark.parametrize("workers", [2, 9])
def test_each_node_is_counted_once_although_leases_are_lost(tmp_path, expected, workers):
    pool = Pool(workers, fault=losing(0.15, workers))
    result, subtrees = certified(tmp_path / "proof.json", scheduler=pool)
    assert (result.lower_bound, subtrees) == (3736, expected)
    assert len({task.worker for task in pool.tasks if isinstance(task, Lease)}) > workers


def test_a_proof_resumes_on_any_cluster_or_on_one_machine(tmp_path, expected):
    options = {"checkpoint": tmp_path / "run", "callback": lambda at: at.iteration % 3 == 2}
    for turn in range(1000):
        workers = [5, 1, 3, 0][turn % 4]
        # On one machine the proof would be over in one iteration.
        place = {"scheduler": Pool(workers, turn)} if workers else {"iterations": 0}
        result, subtrees = certified(tmp_path / "proof.json", **place, **options)
        if turn == 6:
            (tmp_path / "copy").write_bytes((tmp_path / "run").read_bytes())
        if result.stopped_by == "unreachable":
            break
    assert (subtrees, turn > 6) == (expected, True)
    assert certified(tmp_path / "proof.json", checkpoint=tmp_path / "copy")[1] == expected


def test_the_bound_waits_for_a_lease_that_is_not_accounted_for(monkeypatch):
    class Silent(Pool):
        def start(self, worker, task):
            if isinstance(task, Lease) and not kept:
                return kept.append(task)
            return super().start(worker, task)

    monkeypatch.setattr(CutoffSchedule, "is_overdue", lambda *_: False)
    monkeypatch.setattr("gpu_dgso.cluster.workers._GRACE_SECONDS", 10**6)
    kept, pool = [], Silent(2)
    result = gd.solve(**PROOF, scheduler=pool, callback=lambda _: len(pool.recalled) > 3)
    assert (result.stopped_by, set(pool.recalled)) == ("callback", {kept[0].worker})
    assert result.lower_bound < kept[0].cutoff


@given(seed=st.integers(0, 999), workers=st.integers(1, 4))
@settings(max_examples=8)
def test_workers_find_the_optimum_in_the_tree(tmp_path, monkeypatch, seed, workers):
    times = plain.random_times(12, 10, seed)
    with monkeypatch.context() as patch:
        optimum = gd.solve(times, algorithm="exact").makespan
        patch.setattr(BeamLns, "construct", lambda *_: None)
        patch.setattr(Island, "search", lambda _, __, swarm, *___, **____: swarm)
        pool, path = Pool(workers, seed, losing(0.1, seed)), tmp_path / "proof.json"
        result = gd.solve(times, algorithm="exact", scheduler=pool, certificate=path)
    assert result.lower_bound == plain.makespan(times, result.order) == optimum
    assert gd.verify(path).bound == optimum


@pytest.mark.parametrize("rules", ["tardiness", "blocking", "releases", "no-wait"])
def test_workers_prove_any_shop_although_leases_are_lost(monkeypatch, rules):
    instance, objective = shops.random_shop(14 if rules == "no-wait" else 10, 5, [rules])
    options = {"objective": objective, "algorithm": "exact"}
    alone, pool = gd.solve(instance, **options), Pool(3, fault=losing(0.2, 0))
    if rules != "no-wait":
        monkeypatch.setattr(Island, "search", lambda _, __, swarm, *___, **____: swarm)
    result = gd.solve(instance, scheduler=pool, **options)
    assert (result.lower_bound, result.makespan) == (alone.value, alone.makespan)
    assert any(isinstance(task, Lease) for task in pool.tasks) == (rules != "no-wait")


def test_a_warm_start_that_meets_the_first_bound_ends_the_run():
    result = gd.solve([[1, 2], [2, 1]], algorithm="exact", initial=[0, 1], scheduler=Pool(2))
    assert (result.makespan, result.stopped_by) == (4, "optimal")


def test_islands_exchange_a_few_orders_and_keep_their_niches(tmp_path):
    pool, options = Pool(3), {"checkpoint": tmp_path / "run", "population": 2}
    result = gd.solve("ta051", scheduler=pool, iterations=25, **options)
    assert (result.population, result.threads, result.iterations) == (6, 3, 25)
    assert plain.makespan(result.instance.times, result.order) == result.makespan
    turns = [task for task in pool.tasks if isinstance(task, Turn) and task.island]
    assert 1 < max(len(turn.migrants[1]) for turn in turns) <= 1 + tuning.MIGRANTS
    assert all(turn.migrants[1][0] == turn.best.cost for turn in turns)

    merged = HybridState(**read_checkpoint(tmp_path / "run").snapshot.state)
    assert (merged.islands["members"].tolist(), len(merged.stages)) == ([2, 2, 2], 4)
    assert merged.islands["niches"].min() > 1
    again = Islands(merged).merged()
    for name in ("orders", "ranges", "niche_orders", "niche_visits", "islands"):
        np.testing.assert_array_equal(getattr(again, name), getattr(merged, name))

    gd.solve("ta051", scheduler=(larger := Pool(4)), iterations=26, **options)
    taken = [turn.island and len(turn.island.niche_costs) for turn in larger.tasks[:4]]
    assert taken == [*merged.islands["niches"], None]
    here = gd.solve("ta051", iterations=27, **options)
    assert (here.population, here.makespan <= result.makespan) == (2, True)
    assert here.history["niches"][-1] >= merged.islands["niches"].max() / 2


def test_a_better_order_joins_a_resumed_cluster_run(tmp_path):
    good, options = gd.solve("ta051", iterations=20, seed=1), {"checkpoint": tmp_path / "run"}
    assert gd.solve("ta051", scheduler=Pool(2), iterations=0, **options).makespan > good.makespan
    gd.solve("ta051", scheduler=(pool := Pool(2)), iterations=1, initial=good, **options)
    assert pool.tasks[0].migrants[0][0].tolist() == good.order


@pytest.mark.parametrize("outcome", [Unfit("too old"), Failure("a turn", "too old")])
def test_a_broken_worker_is_set_aside_and_only_broken_ones_are_an_error(outcome):
    pool = Pool(2, fault=lambda worker, _: worker == "worker 0" and outcome)
    with pytest.warns(RuntimeWarning, match="without one of the workers.*too old"):
        assert gd.solve("ta051", scheduler=pool, iterations=20).threads == 1
    with pytest.raises(gd.BackendError, match="too old"):
        gd.solve("ta051", scheduler=Pool(1, fault=lambda *_: outcome))


def test_a_run_that_kills_every_worker_ends():
    with pytest.raises(gd.BackendError, match="no worker can finish a task: gone"):
        gd.solve("ta051", algorithm="exact", scheduler=Pool(2, fault=lambda *_: Lost("gone")))


def test_a_worker_keeps_one_backend_for_a_run_and_frees_it_for_the_next(monkeypatch):
    gd.solve("ta051", scheduler=Pool(1), iterations=0)
    released = []
    monkeypatch.setattr(CpuBackend, "release", lambda backend: released.append(backend))
    gd.solve("ta052", scheduler=(pool := Pool(1)), iterations=5)
    assert (len(released), len(pool.tasks) > 5) == (1, True)


def test_a_time_limit_holds_without_any_worker():
    with pytest.warns(RuntimeWarning, match="no Dask worker answered"):
        assert gd.solve("ta051", scheduler=Pool(0), time_limit=0.05).stopped_by == "time_limit"


def test_other_algorithms_are_refused(cli):
    status, _, err = cli("solve", "ta051", "--algorithm=dgso", "--scheduler=tcp://127.0.0.1:1")
    assert (status, "only hybrid and exact" in err) == (2, True)

"""Proofs: `exact`, the bound in `hybrid`, and the schedule of cutoffs."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso import catalog
from gpu_dgso.algorithms import exact, hybrid
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search import tuning
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.operators.beam_lns import BeamLns
from gpu_dgso.search.proof.cover import Cover
from gpu_dgso.search.proof.cutoffs import CutoffSchedule, Stage
from gpu_dgso.search.proof.stages import Proof
from gpu_dgso.search.proof.tree import Tree
from gpu_dgso.solving.checkpoint import read_checkpoint
from tests import plain

HARD = plain.random_times(17, 20)


@pytest.fixture
def no_search(monkeypatch):
    """Only the tree can improve on NEH."""
    monkeypatch.setattr(BeamLns, "construct", lambda *_: None)
    monkeypatch.setattr(exact.Exact, "search", lambda _, __, swarm, *___, **____: swarm)


@pytest.fixture
def visits(monkeypatch):
    counts, advance = [], CpuBackend.advance

    def counted(self, batch, check):
        advance(self, batch, check)
        counts.append(batch.states["work"].sum() * (batch.name == "proof"))

    monkeypatch.setattr(CpuBackend, "advance", counted)
    return counts


@st.composite
def tables(draw):
    jobs, machines = draw(st.integers(1, 7)), draw(st.integers(1, 6))
    high, seed = draw(st.sampled_from([2, 4, 100, 10**4, 10**9, 10**16])), draw(st.integers(0, 999))
    times = plain.random_times(jobs, machines, seed, high)
    if draw(st.booleans()):
        # Huge times that differ in their last digits alone.
        times = times % 3 * 10**16 + plain.random_times(jobs, machines, seed + 1)
    return times * (plain.random_times(jobs, machines, seed + 2, 5) >= draw(st.integers(0, 2)))


@given(times=tables(), threads=st.integers(1, 2))
@settings(max_examples=100)
def test_exact_equals_brute_force(no_search, times, threads):
    result = gd.solve(times, algorithm="exact", threads=threads)
    assert result.lower_bound == plain.makespan(times, result.order) == plain.optimum(times)
    assert (result.optimal, result.stopped_by) == (True, "optimal")


def test_the_tree_finds_the_optimum_that_the_search_does(request):
    searched = gd.solve(HARD, algorithm="exact")
    request.getfixturevalue("no_search")
    alone = gd.solve(HARD, algorithm="exact")
    assert alone.history["best"][0] > alone.makespan == searched.makespan == searched.lower_bound


@pytest.mark.parametrize("name", [*(f"car{k}" for k in range(1, 9)), "ta011", "ta041", "ta075"])
def test_published_optima_are_proved(name):
    result = gd.solve(name, algorithm="exact", iterations=100, seed=1)
    assert (result.optimal, result.gap) == (True, 0)


def test_no_bound_exceeds_a_known_makespan(no_search, monkeypatch):
    monkeypatch.setattr("gpu_dgso.search.tuning.PROOF_SECONDS", 0.01)
    for name in catalog.bundled_group("taillard"):
        result = gd.solve(name, algorithm="exact", callback=lambda at: at.iteration == 2)
        assert result.lower_bound <= result.instance.best_known, name


@pytest.mark.slow
def test_small_vrf_instances_are_bounded_by_their_published_makespans(data):
    files = [path for path in (data / "vrf").iterdir() if gd.load(path).jobs <= 60]
    for path in files:
        result = gd.solve(path, algorithm="exact", iterations=3, population=2, seed=1)
        assert result.lower_bound <= result.instance.best_known, path.name
    assert len(files) == 24


def test_a_target_is_reached_or_proved_out_of_reach():
    missed, reached = (gd.solve("ta051", algorithm="exact", target=at) for at in (3725, 3900))
    assert (missed.stopped_by, missed.lower_bound, missed.optimal) == ("unreachable", 3726, False)
    assert (reached.stopped_by, reached.makespan <= 3900) == ("target", True)
    halves = gd.solve(gd.load("ta051").times / 2, algorithm="exact", target=1862.7)
    assert halves.lower_bound == 1863


def test_the_bound_rises_in_the_history_and_for_a_callback():
    seen = []
    result = gd.solve("ta051", algorithm="exact", iterations=3, seed=1, callback=seen.append)
    bounds = result.history["lower_bound"].tolist()
    assert bounds == sorted(bounds) == [at.lower_bound for at in seen]
    assert (bounds[0], bounds[-1]) == (3527, result.lower_bound)
    assert result.lower_bound > 3720


def test_a_resumed_proof_visits_no_node_twice(tmp_path, visits):
    options = {"algorithm": "exact", "seed": 1, "population": 1, "iterations": 10**6}
    unbroken, nodes = gd.solve(HARD, **options), sum(visits)
    visits.clear()
    while not (
        last := gd.solve(HARD, checkpoint=tmp_path / "run", callback=bool, **options)
    ).optimal:
        assert last.stopped_by == "callback"
    assert (sum(visits), last.order, last.iterations) == (
        nodes,
        unbroken.order,
        unbroken.iterations,
    )
    assert last.iterations > 4


def test_a_timed_proof_resumes_with_fewer_threads(tmp_path):
    options = {"algorithm": "exact", "checkpoint": tmp_path / "run"}
    gd.solve("ta028", threads=3, population=3, callback=lambda at: at.iteration == 2, **options)
    assert len(read_checkpoint(tmp_path / "run").snapshot.state["subtree_states"])
    assert gd.solve("ta028", threads=1, **options).lower_bound == 2200


def test_a_bound_from_an_unfinished_iteration_is_kept(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(hybrid.Hybrid, "search", interrupt)
    first = gd.solve("ta051", iterations=1, checkpoint=tmp_path / "run")
    again = gd.solve("ta051", iterations=0, checkpoint=tmp_path / "run")
    assert again.lower_bound == first.lower_bound == first.history["lower_bound"][-1] > 3527


def test_hybrid_spends_little_on_a_proof_out_of_reach_and_much_on_one_within(visits):
    assert gd.solve("ta051", iterations=8, seed=1).lower_bound >= 3720
    far = sum(visits)
    visits.clear()
    assert gd.solve("ta030", iterations=30, seed=1).optimal
    assert sum(visits) > 5 * far


@pytest.mark.parametrize(
    ("visited", "affordable", "goes_on"),
    [(10**6, math.inf, True), (10**6, 10**4, False), (10**4, math.inf, False)],
)
def test_an_overdue_stage_goes_on_if_a_sample_shows_its_end(
    monkeypatch, visited, affordable, goes_on
):
    monkeypatch.setattr("gpu_dgso.search.tuning.WORTH_SAMPLING", 0)
    problem = Problem.plain(gd.load("ta030").times)  # Its last tree has 2.6 million nodes.
    context = SearchContext(problem, 2100, CpuBackend(problem, 1), 1, population=1)
    stages = Stage(2000, 10), Stage(2100, 20), Stage(2178, visited), Stage(2000, 0)
    proof = Proof(CutoffSchedule(*stages), Tree.of(Cover.of_roots(1), 20))
    proof.plan(context, 2178, affordable)
    assert (proof.schedule.current == (2178, visited)) == goes_on
    assert not proof.schedule.is_overdue(2178)


def staged(nodes_of, upper_bound, affordable=math.inf):
    """The nodes that a schedule spends on trees of known sizes, and the cutoffs that it proves."""
    schedule, spent, cutoffs = CutoffSchedule.starting(0, upper_bound), 0, []
    while schedule.last.cutoff < upper_bound and spent < affordable:
        schedule.next_cutoff(upper_bound, affordable - spent, tuning.TRUSTED_GROWTH)
        while True:
            cutoff = schedule.current.cutoff
            schedule.current = Stage(cutoff, int(min(nodes_of(cutoff), schedule.patience + 1)))
            is_finished = schedule.current.nodes == int(nodes_of(cutoff))
            if is_finished or not schedule.is_overdue(upper_bound):
                break
            spent += schedule.current.nodes
            schedule.back_off(upper_bound)
        schedule.current, spent = Stage(cutoff, int(nodes_of(cutoff))), spent + nodes_of(cutoff)
        cutoffs += [cutoff] * (spent <= affordable)
        schedule.finish()
    return spent, cutoffs


@pytest.mark.parametrize("upper_bound", [300, 3 * 10**14])
def test_stages_add_little_to_a_proof_whatever_the_unit(upper_bound):
    spent, cutoffs = staged(lambda cutoff: 1e9 ** (cutoff / upper_bound), upper_bound)
    assert (cutoffs[-1], cutoffs) == (upper_bound, sorted(set(cutoffs)))
    assert spent < 1.05e9
    _, cutoffs = staged(lambda cutoff: 1e9 ** (cutoff / upper_bound), upper_bound, affordable=1e6)
    assert 1e9 ** (cutoffs[-1] / upper_bound) > 1e6 / 6


def test_stages_get_past_a_sudden_growth_of_the_tree():
    spent, cutoffs = staged(lambda cutoff: 50 if cutoff <= 10**12 else 10**8, 2 * 10**12)
    assert max(cutoff for cutoff in cutoffs if cutoff <= 10**12) > 0.999e12
    assert spent < 20 * 10**8

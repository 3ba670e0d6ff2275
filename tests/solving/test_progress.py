"""What `exact` shows of its progress, and the estimates behind it."""

import itertools
import re

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends.batches.subtrees import SubtreeBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.problem.problem import Problem
from gpu_dgso.search.context import SearchContext
from gpu_dgso.search.proof.cover import Cover
from gpu_dgso.search.proof.cutoffs import CutoffSchedule, Stage
from gpu_dgso.search.proof.forecast import NodeForecast
from gpu_dgso.search.proof.sampling import sampled_nodes
from gpu_dgso.search.proof.stages import Proof
from gpu_dgso.search.proof.tree import Tree
from gpu_dgso.solving.proof_meter import Outlook, duration
from tests import plain

LINE = r"\d:\d\d:\d\d makespan \d+, bound \d+, [\d.]+M nodes/s, \d+% done, .+ left"


def estimate(times, cutoff, width, seed=0):
    root, rng = SubtreeBatch.at_root(len(times), cutoff), np.random.default_rng(seed)
    return [*sampled_nodes(CpuBackend(Problem.plain(times), 1), root, cutoff, width, rng)][-1]


def test_a_sample_that_drops_nothing_counts_exactly_and_a_thin_one_is_unbiased():
    times = plain.random_times(16, 11)
    assert estimate(times, 1475, 10**4) == 476
    thin = [estimate(times, 1475, 8, seed) for seed in range(200)]
    assert (np.mean(thin), len(set(thin)) > 10) == (pytest.approx(476, rel=0.1), True)


def test_a_sample_of_a_begun_tree_counts_what_is_left():
    cpu = CpuBackend(Problem.plain(plain.random_times(16, 11)), 1)
    subtrees, visited = SubtreeBatch.at_root(16, 1475), 0
    while len(subtrees):
        *_, left = sampled_nodes(cpu, subtrees, 1475, 10**4, np.random.default_rng(0))
        assert visited + left == 476
        subtrees.states["work"], subtrees.states["budget"] = 0, 7
        cpu.advance(subtrees, lambda: None)
        subtrees, visited = subtrees.regrouped(5), visited + subtrees.states["work"].sum()


def test_a_sample_of_a_countless_tree_ends():
    assert 1e30 <= estimate(gd.load("ta111").times, 30_000, 200) < np.inf


def test_the_forecast_follows_a_tree_to_its_end():
    problem, nodes, errors = Problem.plain(gd.load("ta030").times), 2_572_369, []
    context = SearchContext(problem, 0, CpuBackend(problem, 1), 1, population=8)
    proof = Proof(CutoffSchedule.starting(2170, 2178), Tree.of(Cover.of_roots(1), 20))
    proof.schedule.current, forecast = Stage(2178, 0), NodeForecast(context.backend)
    forecast.nodes_left(proof, 2178)
    while (left := nodes - proof.schedule.current.nodes) > 0.1 * nodes:
        for _ in range(22):
            forecast.refine(proof, 2178)
        errors.append(forecast.nodes_left(proof, 2178)[1] / left)
        while proof.schedule.current.nodes < nodes - 0.7 * left:
            proof.search(context, 1)
    assert 1 / 3 < min(errors) <= max(errors) < 3
    assert len(errors) > 3


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (0.2, "1 s"),
        (94.3, "95 s"),
        (150, "2.5 min"),
        (9e4, "25 h"),
        (1e6, "12 days"),
        (7.7e10, "2,400 years"),
        (1e30, "over a million years"),
    ],
)
def test_durations(seconds, words):
    assert duration(seconds) == words


def test_an_outlook_in_words():
    words = "21.3M nodes/s, 99% done, 3 min left (bound 3796 in 5 s)"
    assert str(Outlook(21.34e6, 0.999, 180, (3796, 4.2))) == words


@pytest.fixture
def hurried(monkeypatch):
    """A clock that goes by how often it is read."""
    ticks = itertools.count()
    monkeypatch.setattr("gpu_dgso.support.compilation.clock", lambda: next(ticks) / 100)


def test_exact_prints_lines_without_a_terminal_unless_told_not_to(cli, hurried):
    arguments = "solve", "ta051", "--algorithm", "exact", "--iterations", 8, "--seed", 1
    (_, out, err), (_, quiet_out, quiet) = cli(*arguments), cli(*arguments, "--no-progress")
    lines = [line for line in err.splitlines() if "Compiling" not in line]
    assert [bool(re.match(LINE, line)) for line in lines] == [True] * max(1, len(lines))
    assert (quiet, "\r" in err, out.splitlines()[-1]) == ("", False, quiet_out.splitlines()[-1])


def test_the_bar_has_the_same_figures(monkeypatch, hurried):
    shown = []
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("tqdm.std.tqdm.set_description_str", lambda _, x, **__: shown.append(x))
    gd.solve("ta051", algorithm="exact", iterations=8, progress=True)
    assert re.match(LINE.partition(" ")[2], shown[-1])

"""The paper's algorithm from parts, the compiled searches for users, and counting evaluations."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import gpu_dgso as gd
from tests import flexible, plain, shops

RUN = {"seed": 2, "iterations": 6}


def one_point(first, second, rng):
    own, theirs, jobs = first.argsort(axis=1), second.argsort(axis=1), first.shape[1]
    return np.where(own < rng.integers(jobs, size=(len(own), 1)), own - jobs, theirs).argsort(
        axis=1
    )


def reverse(orders, rng):
    orders[:, :4] = orders[:, 3::-1].copy()
    return orders


def polish(orders, values, search):
    orders[0] = search.local_search(orders[0])
    return orders


def equation_10(ranges, counts, iteration):
    return np.minimum(0.5, np.maximum(0, ranges + 0.08 * (5 - counts)))


def course(result):
    return result.order, result.history[["evaluations", "best", "mean", "diversity"]].tolist()


@pytest.mark.parametrize("parts", [{}, {"radius": equation_10, "improve": lambda own, *_: own}])
def test_the_paper_s_parts_give_the_paper_s_run(parts):
    options = RUN | {"params": {"p_c": 0.6}}
    own = gd.solve("ta021", algorithm=gd.dgso(**parts), **options)
    assert course(own) == course(gd.solve("ta021", algorithm="dgso", **options))


def test_each_part_gets_what_the_manual_says():
    seen, evaluate = {}, gd.Evaluator("ta021")

    def crossover(first, second, rng):
        seen["pairs"] = np.array_equal(first[::2], second[1::2]) and len(first) > 0
        return first

    def mutation(orders, rng):
        seen["copies"] = (orders.reshape(-1, 3, 20) == orders[::3, None]).all()
        return orders

    def radius(ranges, counts, iteration):
        seen.setdefault("iterations", []).append(iteration)
        return 0.8

    def improve(orders, values, search):
        seen["values"] = np.array_equal(evaluate(orders), values)
        return np.tile(np.arange(20), (len(orders), 1)) if seen["iterations"][5:] else orders

    mine = gd.dgso(crossover=crossover, mutation=mutation, radius=radius, improve=improve)
    result = gd.solve("ta021", algorithm=mine, params={"swaps": 1}, **RUN)
    assert seen == {"pairs": True, "copies": True, "values": True, "iterations": [1, 2, 3, 4, 5, 6]}
    assert len(set(result.history["best"][:-1])) == 1
    assert result.history[["mean", "diversity"]][-1].tolist() == (evaluate(range(20))[0], 0)
    assert result.algorithm == "dgso_crossover_mutation_radius_improve"


def test_a_run_from_parts_repeats_on_any_threads_and_after_a_stop(tmp_path):
    mine = gd.dgso(crossover=one_point, mutation=reverse, improve=polish)
    options = {"algorithm": mine, "population": 3000, "seed": 1, "iterations": 3}
    whole = gd.solve("ta111", threads=1, **options)
    options |= {"threads": 2, "checkpoint": tmp_path / "run.npz"}
    gd.solve("ta111", callback=lambda now: now.iteration == 1, **options)
    assert course(gd.solve("ta111", **options)) == course(whole)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"crossover": lambda a, b, rng: None}, "crossover <lambda> of dgso_crossover.*None"),
        ({"crossover": lambda a, b, rng: (a, b)}, "crossover.*one order per row"),
        ({"crossover": lambda a, b, rng: a[:1]}, "crossover.*orders, not 1"),
        ({"mutation": lambda own, rng: own * 0}, "mutation.*not a permutation"),
        ({"mutation": lambda own, rng: own - 1}, "mutation.*not a permutation"),
        ({"mutation": lambda own, rng: own / 1}, "mutation.*integer"),
        ({"improve": lambda own, values, search: values}, "improve.*all 20 jobs"),
        ({"radius": lambda ranges, *_: ranges - 1}, "radius.*0 or more"),
        ({"radius": lambda *_: None}, "radius.*finite"),
        ({"mutation": lambda orders: orders}, r"mutation must be a function of \(orders, rng\)"),
        ({"improve": 3}, "improve must be a function"),
        ({"name": "ga"}, "built-in"),
    ],
)
def test_a_faulty_part_is_named(parts, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.solve("ta021", algorithm=gd.dgso(**parts), **RUN)


@pytest.mark.parametrize("where", ["processes", "dask"])
@pytest.mark.slow
def test_parts_on_workers(request, cli, where):
    Path(f"parts_{where}.py").write_text(
        "import gpu_dgso as gd\n"
        "def flip(orders, rng):\n    return orders[:, ::-1]\n"
        "mine = gd.dgso(mutation=flip, name='mine')\n"
    )
    name = f"parts_{where}.py:mine"
    given = (
        {"scheduler": request.getfixturevalue("cluster").address}
        if where == "dask"
        else {"workers": 2}
    )
    options = {"evaluations": 999, "params": {"p_c": 0.5}}
    runs = gd.study("car1", out="s", algorithms=name, runs=2, **options, **given)
    here = [gd.solve("car1", algorithm=name, seed=seed, **options).order for seed in (1, 2)]
    assert (runs["order"].tolist(), runs["evaluations"].tolist()) == (here, [999, 999])


@pytest.mark.parametrize("rules", ["", "tardiness changeovers", "parallel flowtime"])
def test_neh_and_local_search_for_users(rules):
    make = flexible.random_shop if "parallel" in rules else shops.random_shop
    (instance, objective), found = make(12 if rules else 40, 3, rules.split(), 1, 99), {}
    starts = plain.random_orders(3, instance.jobs, 1)

    def mine(search):
        found.update(neh=search.neh(), optima=search.local_search(starts), search=search)
        yield

    result, evaluate = (
        gd.solve(instance, objective=objective, algorithm=mine),
        gd.Evaluator(instance, objective),
    )
    assert evaluate(found["neh"]) == gd.solve(instance, objective=objective, algorithm="neh").value
    assert result.value == evaluate([found["neh"], *found["optima"]]).min()
    for start, order in zip(starts, found["optima"], strict=True):
        moves = [
            (np.delete(order, a), b, job) for a, job in enumerate(order) for b in range(len(order))
        ]
        assert (
            evaluate([np.insert(*move) for move in moves]).min()
            == evaluate(order)
            <= evaluate(start)
        )
    assert (found["search"].due_dates is instance.due_dates, found["search"].objective) == (
        True,
        objective,
    )


@pytest.mark.parametrize("algorithm", ["dgso", "gso", "ga", "ig", "neh", gd.dgso(improve=polish)])
@pytest.mark.parametrize("budget", [1, 100, 3001])
def test_no_run_passes_its_evaluations(algorithm, budget):
    result = gd.solve("ta021", algorithm=algorithm, evaluations=budget, seed=1)
    is_done = algorithm == "neh" and budget > 210
    assert result.stopped_by == ("done" if is_done else "evaluations")
    assert (210 if is_done else budget - 400) <= result.evaluations <= budget
    assert result.makespan == plain.makespan(result.instance.times, result.order)


def test_an_order_past_the_budget_cannot_win():
    def mine(search):
        search.price([[0, 1], [0, 1], [1, 0]])
        yield

    shop = [[5, 1], [1, 5]]
    assert [gd.solve(shop, algorithm=mine, evaluations=n).makespan for n in (2, 3)] == [11, 7]


def test_a_search_that_evaluates_nothing_more_ends():
    def idle(search):
        search.price(range(search.jobs))
        while True:
            yield

    assert gd.solve("car1", algorithm=idle, evaluations=9).stopped_by == "done"


@pytest.mark.parametrize("algorithm", ["hybrid", "exact", "beam"])
def test_beams_and_proofs_refuse_to_be_counted(tmp_path, algorithm):
    with pytest.raises(gd.InputError, match="no limit on evaluations"):
        gd.solve("car1", algorithm=algorithm, evaluations=9)
    with pytest.raises(gd.InputError, match="no limit on evaluations"):
        gd.study("car1", out=tmp_path, algorithms=algorithm, evaluations=9)


def test_diversity_is_the_mean_distance_between_positions():
    swarms = []
    mine = gd.dgso(improve=lambda own, *_: swarms.append(own.argsort(axis=1)) or own)
    result = gd.solve("ta021", algorithm=mine, **RUN)
    means = [np.mean([abs(a - b).sum() / 200 for a, b in combinations(own, 2)]) for own in swarms]
    assert result.history["diversity"][1:] == pytest.approx(means)
    for algorithm in ("gso", "ga"):
        assert gd.solve("ta021", algorithm=algorithm, **RUN).history["diversity"][
            0
        ] == pytest.approx(2 / 3, abs=0.03)


def test_yielded_numbers_become_columns(tmp_path):
    def mine(search):
        search.price(range(search.jobs))
        yield {"heat": 3, "best": 1.5, "note": "text"}
        yield {"late": np.float32(2), "diversity": 0.5, "heat": np.inf}
        yield 7

    gd.solve("car1", algorithm=mine).save(tmp_path / "run.json")
    history = gd.load_result(tmp_path / "run.json").history
    assert history.dtype.names[-3:] == ("heat", "own_best", "late")
    np.testing.assert_array_equal(
        history[["heat", "late", "diversity"]].tolist(),
        [(3, np.nan, np.nan), (np.nan, 2, 0.5), (np.nan,) * 3],
    )

"""Two objectives at once."""

import json
from itertools import pairwise, permutations
from pathlib import Path

import pytest

import gpu_dgso as gd
from tests import flexible, shops


@pytest.mark.parametrize("objectives", [("tardiness", "makespan"), ("flowtime", "tardiness")])
def test_a_small_shop_s_list_is_complete(objectives):
    instance, _ = shops.random_shop(5, 3, ["tardiness", "weights"], 10)
    pairs = {
        tuple(shops.value(instance, name, order) for name in objectives)
        for order in permutations(range(5))
    }
    best = [a for a in pairs if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in pairs)]
    plans = gd.tradeoff(instance, objectives=objectives, time_limit=0.5)
    assert list(map(tuple, plans.table()[[*objectives]].values.tolist())) == sorted(best)
    assert ([plan.value for plan in plans], len(best) > 1) == ([a for a, _ in sorted(best)], True)


@pytest.mark.parametrize("rules", ["", "parallel changeovers shifts downtime"])
def test_no_plan_is_dominated_and_each_can_be_saved(tmp_path, rules):
    instance, _ = flexible.random_shop(20, 4, ["tardiness", *rules.split()], 1)
    plans = gd.tradeoff(instance, time_limit=0.6, seed=1)
    assert all(a.value < b.value and a.makespan > b.makespan for a, b in pairwise(plans))
    for plan in plans:
        plan.save(tmp_path / "plan.json")
        flexible.check(gd.load_result(tmp_path / "plan.json"))
    assert len(gd.plot_tradeoff(plans).lines[0].get_xdata()) == len(plans)


@pytest.mark.parametrize("objectives", ["tardiness", ["makespan"], ["flowtime"] * 2, 3])
def test_it_takes_two_objectives(objectives):
    with pytest.raises(gd.InputError, match="two of"):
        gd.tradeoff("car1", objectives=objectives)


def test_the_command(cli):
    Path("shop.csv").write_text("Job,Saw,Paint,Due\nA,5,1,6\nB,1,5,14\nC,3,3,14\n")
    files = "--output", "plan.json", "--table", "plans.csv", "--plot", "plans.png"
    plans = json.loads(cli("tradeoff", "shop.csv", "--json", *files)[1])["plans"]
    assert [(plan["tardiness"], plan["makespan"]) for plan in plans] == [(0, 14), (1, 12), (4, 10)]
    assert Path("plans.csv").read_text().split()[2:] == ["1,0,14,0", "2,1,12,1", "3,4,10,1"]
    assert (gd.load_result("plan-3.json").makespan, Path("plans.png").exists()) == (10, True)
    assert "exists already" in cli("tradeoff", "shop.csv", *files)[2]
    assert "needs due dates" in cli("tradeoff", "car1")[2]

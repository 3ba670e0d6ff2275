"""Against published files and values."""

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso import catalog
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.model.instance import problem_of
from gpu_dgso.model.loading import load_all
from gpu_dgso.problem.shop import FLOWS
from gpu_dgso.reading.blocks import ReadOptions
from tests import plain


def test_all_120_neh_makespans(data):
    rows = plain.table(data / "neh.csv")
    found = {row["name"]: gd.solve(row["name"], algorithm="neh").makespan for row in rows}
    assert found == {row["name"]: int(row["neh_makespan"]) for row in rows}
    assert len(found) == 120


@pytest.mark.slow
def test_published_schedules(data):
    library = {i.name: i for i in load_all(data / "orlib" / "flowshop1.txt", None, ReadOptions())}
    for row in plain.table(data / "solutions.csv"):
        name = row["name"]
        source = data / "vrf" / f"{name}_Gap.txt" if name.startswith("VFR") else name
        instance = library[name] if name.startswith(("hel", "reC")) else gd.load(source)
        order = [int(job) - 1 for job in row["order_1based"].split()]
        assert gd.makespans(instance, order).tolist() == [int(row["makespan"])], name


@pytest.mark.parametrize("file", ["taillard.csv", "orlib.csv", "vrf.csv"])
def test_best_known_values(data, file):
    for row in plain.table(data / file):
        expected = tuple(int(row[column]) for column in ("jobs", "machines", "upper_bound"))
        assert catalog.BEST_KNOWN[row["name"].lower()] == expected


def test_the_twenty_layouts(data):
    rows = plain.table(data / "layouts" / "index.csv")
    for row in rows:
        flag = {"rows": "machines"} if row["file"].startswith("03") else {}
        instance = gd.load(data / "layouts" / row["file"], **flag)
        found = (
            instance.jobs,
            instance.machines,
            plain.makespan(instance.times, range(instance.jobs)),
        )
        assert found == tuple(int(row[key]) for key in ("jobs", "machines", "identity_makespan")), (
            row["file"]
        )
    assert len(rows) == 20


@pytest.mark.slow
def test_every_benchmark_file_is_read_and_recognised(data):
    files = [path for folder in ("taillard", "orlib", "vrf") for path in (data / folder).iterdir()]
    instances = [instance for path in files for instance in load_all(path, None, ReadOptions())]
    for instance in instances:
        known = catalog.BEST_KNOWN[instance.name.lower().removesuffix("_gap")]
        assert (instance.jobs, instance.machines, instance.best_known) == known
    assert len({instance.name for instance in instances}) == 120 + 31 + 48


def test_published_flow_times_and_the_values_of_other_rules(data):
    values = plain.table(data / "shops" / "taillard.csv")
    for row, known in zip(plain.table(data / "shops" / "flowtime_orders.csv"), values, strict=True):
        problem = problem_of(gd.load(row["name"]), "flowtime")
        order = np.array([row["order_1based"].split()], np.uint16) - 1
        kernels = Hardware("cpu").open(problem, 1)
        found = [catalog.known_values(row["name"], flow) for flow in FLOWS]
        assert problem.objective_scale.value(kernels.evaluate(order)[0]) == int(
            row["total_flow_time"]
        )
        assert found[0]["flowtime"] == int(known["flowtime"]) <= int(row["total_flow_time"])
        assert [each["makespan"] for each in found[1:]] == [
            int(known[key]) for key in ("blocking", "no_wait")
        ]
    assert len(values) == 120


@pytest.mark.parametrize(("name", "rule"), [("due", "due_dates"), ("setups", "changeovers")])
@pytest.mark.slow
def test_benchmark_files_with_constraints(data, name, rule):
    for row in plain.table(data / "shops" / f"{name}.csv"):
        numbers = (data / "shops" / name / row["file"]).read_text().split()[2:]
        instance = gd.load(data / "shops" / name / row["file"])
        parts = [instance.times, getattr(instance, rule)][:: -1 if name == "due" else 1]
        assert np.concatenate(parts, axis=None).tolist() == list(map(int, numbers))
        assert (instance.jobs, instance.best_known) == (int(row["jobs"]), None)


def test_the_open_instances_are_those_of_the_table(data, cli):
    rows = [row for row in plain.table(data / "taillard.csv") if row["optimal"] != "true"]
    columns = "name", "jobs", "machines", "upper_bound", "lower_bound"
    listed = [line.split() for line in cli("instances", "--open")[1].splitlines() if "ta" in line]
    assert listed == [[row[column] for column in columns] for row in rows]
    assert cli("instances", "--open", "50x20")[1].count("ta0") == 5

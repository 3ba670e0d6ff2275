"""Against published files and values."""

import pytest

import gpu_dgso as gd
from gpu_dgso import catalog
from gpu_dgso.model.loading import load_all
from gpu_dgso.reading.parts import Hints
from tests import plain


def test_all_120_neh_makespans(data):
    rows = plain.table(data / "neh.csv")
    found = {row["name"]: gd.solve(row["name"], algorithm="neh").makespan for row in rows}
    assert found == {row["name"]: int(row["neh_makespan"]) for row in rows}
    assert len(found) == 120


def test_published_schedules(data):
    library = {i.name: i for i in load_all(data / "orlib" / "flowshop1.txt", None, Hints())}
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


def test_every_benchmark_file_is_read_and_recognised(data):
    files = [path for folder in ("taillard", "orlib", "vrf") for path in (data / folder).iterdir()]
    instances = [instance for path in files for instance in load_all(path, None, Hints())]
    for instance in instances:
        known = catalog.BEST_KNOWN[instance.name.lower().removesuffix("_gap")]
        assert (instance.jobs, instance.machines, instance.best_known) == known
    assert len({instance.name for instance in instances}) == 120 + 31 + 48

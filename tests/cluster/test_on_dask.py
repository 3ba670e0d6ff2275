"""One run on real Dask workers."""

import json
import os
import signal

import pytest

import gpu_dgso as gd
from gpu_dgso.cluster.tasks import Lease
from gpu_dgso.cluster.workers import Workers
from gpu_dgso.solving.checkpoint import read_checkpoint
from tests import plain

pytestmark = pytest.mark.slow

PROOF = {"instance": "ta051", "algorithm": "exact", "target": 3750}


def subtrees(path, **options):
    result = gd.solve(**PROOF, certificate=path, **options)
    assert (result.stopped_by, result.lower_bound) == ("unreachable", 3751)
    return json.loads(path.read_text())["subtrees"]


def at_the_last_stage(monkeypatch, act):
    """Do something to the first worker that gets a lease of the last tree."""
    start, victims = Workers.start, []

    def starting(self, task):
        if isinstance(task, Lease) and task.cutoff == 3751 and not victims:
            victims.append(task.worker)
            act(task.worker)
        start(self, task)

    monkeypatch.setattr(Workers, "start", starting)
    return victims


def test_a_proof_has_the_nodes_of_one_thread_whatever_befalls_its_workers(
    cluster, tmp_path, monkeypatch
):
    path, pids = tmp_path / "proof.json", cluster.pids()
    expected = subtrees(path, threads=1)
    assert subtrees(path, scheduler=cluster.address) == expected

    monkeypatch.setattr("gpu_dgso.cluster.workers._GRACE_SECONDS", 0.5)
    for begin, end in (
        (cluster.pause, lambda worker: cluster.pause(worker, "running")),
        (lambda w: os.kill(pids[w], signal.SIGSTOP), lambda w: os.kill(pids[w], signal.SIGCONT)),
        (lambda worker: os.kill(pids[worker], signal.SIGKILL), lambda _: None),
    ):
        with monkeypatch.context() as patch:
            victims = at_the_last_stage(patch, begin)
            assert subtrees(path, scheduler=cluster.client) == expected
        end(*victims)


def test_a_search_goes_from_machine_to_cluster_and_survives_its_scheduler(cluster, tmp_path):
    shop = gd.Instance(gd.load("ta051").times, flow="blocking")
    options = {"checkpoint": tmp_path / "run", "time_limit": 10**6}
    here = gd.solve(shop, callback=lambda at: at.iteration == 2, **options)
    there = gd.solve(
        shop, scheduler=cluster.client, callback=lambda at: at.iteration >= 8, **options
    )
    assert (there.makespan <= here.makespan, there.stopped_by) == (True, "callback")
    assert gd.Evaluator(shop)(there.order)[0] == there.makespan
    assert "Dask worker" in there.device
    plain.wait_for(lambda: not any(cluster.client.processing().values()))

    cluster.client.close()
    with pytest.warns(RuntimeWarning, match="scheduler at .* is lost"):
        lost = gd.solve(
            shop, scheduler=cluster.address, callback=lambda _: cluster.scheduler.kill(), **options
        )
    assert lost.stopped_by == "failure"
    assert read_checkpoint(tmp_path / "run").spare.cost == lost.makespan <= there.makespan

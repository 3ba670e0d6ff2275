"""A worker process does not outlive its parent."""

import pickle
import subprocess

import pytest

import gpu_dgso as gd
from gpu_dgso.solving.settings import Method, StoppingCriteria
from gpu_dgso.studies.tasks import StudyRun
from gpu_dgso.support.children import start_module


@pytest.mark.slow
def test_a_closed_pipe_ends_a_run_although_the_parent_s_number_stays():
    endless = Method.parse("ig", None, None), 1, StoppingCriteria(None, 1e6, None), 1
    run = StudyRun(gd.load("ta051"), "cpu", None, *endless)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with start_module("gpu_dgso.execution.worker", **pipes) as process:
        try:
            answer, _ = process.communicate(pickle.dumps(pickle.dumps((run, 1))), timeout=100)
        finally:
            process.kill()
    assert (process.returncode, answer) == (0, b"")

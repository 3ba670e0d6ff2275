"""Dealing runs to workers, with a pool that is only a table of who fails what."""

from collections import Counter, deque
from dataclasses import dataclass

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_dgso.execution.dispatch import Lost, dispatch
from gpu_dgso.execution.task import Failure


@dataclass(frozen=True)
class Task:
    title: str


class Pool:
    """Failures come back first, as they do in life."""

    def __init__(self, workers, fails):
        self.workers, self.fails, self.ends, self.starts = workers, fails, deque(), Counter()

    def capacities(self):
        return dict.fromkeys(self.workers, 1)

    def start(self, worker, task):
        self.starts[worker] += 1
        if outcome := self.fails(worker, task):
            self.ends.appendleft((worker, task, outcome))
        else:
            self.ends.append((worker, task, {"title": task.title}))

    def finished(self):
        return self.ends.popleft()


@given(sound=st.integers(1, 3), broken=st.integers(0, 4), bad=st.sets(st.integers(0, 19)))
@settings(max_examples=200)
@pytest.mark.filterwarnings("ignore:.*set aside")
def test_only_the_runs_that_fail_everywhere_fail(sound, broken, bad):
    def fails(worker, task):
        return (worker < 0 or int(task.title) in bad) and Failure(task.title, "no")

    outcomes = list(dispatch([Task(str(n)) for n in range(20)], Pool(range(-broken, sound), fails)))
    failed = {int(each.title) for each in outcomes if isinstance(each, Failure)}
    assert (len(outcomes), failed) == (20, bad)


def test_a_run_that_kills_its_workers_is_given_up():
    pool = Pool(["a", "b"], lambda _, task: task.title == "x" and Lost("gone"))
    assert list(dispatch([Task("x"), Task("y")], pool)) == [Failure("x", "gone"), {"title": "y"}]
    assert pool.starts.total() == 4

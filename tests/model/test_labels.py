"""pandas objects go by their labels."""

import numpy as np
import pandas as pd
import pytest

import gpu_dgso as gd

TIMES = pd.DataFrame([[1, 2], [3, 4], [5, 7]], [*"abc"], ["saw", "mill"])
NAMES = {"job_names": [*"abc"], "machine_names": ["saw", "mill"]}
SOURCES = {"frame": (TIMES, {}), "names": (TIMES.to_numpy(), NAMES)}


@pytest.mark.parametrize(("times", "names"), SOURCES.values(), ids=SOURCES)
def test_every_argument_goes_by_its_labels(times, names):
    column, table = pd.Series([1, 2, 3, 9], [*"abcz"]), TIMES * 10
    given = dict.fromkeys(["due_dates", "release_dates", "weights", "families"], column)
    given |= {"setups": table, "visits": TIMES != 4}
    turned = {k: v.iloc[::-1, ::-1] if v.ndim == 2 else v.iloc[::-1] for k, v in given.items()}
    instance = gd.Instance(times, **names, **turned)
    for name, expected in given.items():
        assert np.array(getattr(instance, name), int).tolist() == expected[:3].to_numpy().tolist()


def test_rows_of_a_list_go_by_machine():
    rows = [pd.Series({"M2": 2, "M1": 1})] * 3
    assert gd.Instance(TIMES.to_numpy(), setups=rows).setups.tolist() == [[1, 2]] * 3


@pytest.mark.parametrize("families", [[1, 0, 1], [1.0, 0.0, 1.0]])
def test_changeovers_may_be_labelled_from_zero(families):
    matrix = pd.DataFrame([[0, 1], [10, 0]])
    for given, expected in (matrix, [[0, 10], [1, 0]]), ([matrix] * 2, [[[0, 10], [1, 0]]] * 2):
        instance = gd.Instance(TIMES, families=families, changeovers=given)
        assert instance.changeovers.tolist() == expected


def test_changeovers_without_labels_go_by_position_and_columns_follow_labelled_rows():
    matrix, families = [[0, 1], [10, 0]], [*"yxy"]
    bare = gd.Instance(TIMES, families=families, changeovers=pd.DataFrame(matrix))
    rows = gd.Instance(TIMES, families=families, changeovers=pd.DataFrame(matrix, [*"xy"]))
    assert (bare.changeovers.tolist(), rows.changeovers.tolist()) == (matrix, [[0, 10], [1, 0]])


def test_columns_of_one_frame_stay_together_whatever_their_index():
    frame = TIMES.reset_index(drop=True).assign(job=[2, 0, 1])
    due = pd.Series([5, 6, 7])
    for times, names in (frame, None), (TIMES.to_numpy(), frame["job"]):
        for own in due, due[::-1].set_axis([1, 0, 2]):
            found = gd.Instance(times, job_names=names, due_dates=own).due_dates.tolist()
            assert found == [5, 6, 7]


def test_jobs_without_names_take_the_first_labels_given():
    due, weights = pd.Series({"x": 1, "y": 2, "z": 3}), pd.Series({"z": 3, "y": 2, "x": 1})
    instance = gd.Instance(TIMES.to_numpy(), due_dates=due, weights=weights)
    assert instance.weights.tolist() == instance.due_dates.tolist() == [1, 2, 3]


@pytest.mark.parametrize(("times", "labels"), [(TIMES, [*"xyz"]), (TIMES.to_numpy(), [3, 1, 2])])
def test_labels_that_name_nothing_are_passed_over_aloud(times, labels):
    with pytest.warns(RuntimeWarning, match="labels of weights name no jobs"):
        instance = gd.Instance(times, weights=pd.Series([1, 2, 3], labels))
    assert instance.weights.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("labels", "cause"), [("abz", "no entry for the job 'c'"), ("abca", "'a' more than once")]
)
def test_labels_that_fit_in_part_are_refused(labels, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Instance(TIMES, due_dates=pd.Series(1, [*labels]))

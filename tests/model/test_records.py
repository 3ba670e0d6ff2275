"""A saved result's bound is checked against all else that is known."""

import json

import pytest

import gpu_dgso as gd


def edited(path, instance, edit):
    gd.solve(instance, algorithm="neh").save(path)
    document = json.loads(path.read_text())
    path.write_text(json.dumps(document | edit(document)))
    return path


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda d: {"lower_bound": d["value"], "optimal": True}, "above the best-known 3846"),
        (lambda d: {"lower_bound": d["value"], "known": {}}, "above the best-known 3846"),
        (lambda d: {"lower_bound": d["lower_bound"] + 1}, "in its history"),
        (lambda d: {"lower_bound": d["value"] + 1}, "cannot be right"),
        (lambda _: {"lower_bound": "high"}, "is no number"),
        (lambda _: {"optimal": True}, "claims to be optimal"),
    ],
)
def test_an_edited_bound_is_refused(tmp_path, edit, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.load_result(edited(tmp_path / "result.json", "ta051", edit))


def test_a_wrong_best_known_value_of_the_user_s_still_opens(tmp_path):
    instance = gd.Instance([[3, 4], [5, 6]], best_known=2)
    with pytest.warns(RuntimeWarning, match="one of them is wrong"):
        assert gd.load_result(edited(tmp_path / "result.json", instance, lambda _: {})).value == 14

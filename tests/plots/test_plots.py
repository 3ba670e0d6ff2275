"""Charts of one result."""

import dataclasses

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import gpu_dgso as gd


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_plots_draw_on_the_given_axes_whatever_the_names(result):
    figure, (top, bottom) = plt.subplots(2, figsize=(12, 6))
    assert gd.plot_gantt(result, ax=top) is top
    assert gd.plot_convergence(result, ax=bottom, x="seconds") is bottom
    figure.canvas.draw()  # Matplotlib would fail here on a name that it took for mathematics.
    assert r"\$\frac\$" in {text.get_text() for text in top.texts}
    (path,) = top.lines
    assert (path.get_xdata()[0], path.get_xdata()[-1]) == (0, result.makespan)


def test_the_convergence_plot_shows_a_bound_that_rises(result):
    rising = gd.solve("ta051", iterations=2, seed=1)
    lines = {line.get_label(): line for line in gd.plot_convergence(rising).lines}
    assert lines["hybrid: lower bound"].get_ydata()[[0, -1]].tolist() == [3527, rising.lower_bound]
    assert not any("bound" in line.get_label() for line in gd.plot_convergence(result).lines)


def test_the_gantt_chart_marks_set_ups_blocked_time_and_late_jobs():
    table = {"Job": [*"AB"], "Saw": [1, 1], "Paint": [5, 1], "Paint setup": [0, 2], "Due": [6, 8]}
    instance = gd.load(pd.DataFrame(table), flow="blocking", unit="h", start="2027-01-04 06:00")
    result = gd.solve(instance, objective="tardiness", algorithm="neh")
    ax = gd.plot_gantt(dataclasses.replace(result, order=[0, 1]))
    spans = {
        marks.get_label(): [sorted(set(path.vertices[:, 0])) for path in marks.get_paths()]
        for marks in ax.collections[1:]
    }
    assert spans == {"set-up": [[6, 8]], "blocked": [[2, 8]], "late job": [[1, 2], [8, 9]]}
    assert (ax.get_xticks()[1], ax.get_xticklabels()[1].get_text()) == (1, "07:00")


def test_a_large_gantt_chart_is_one_collection():
    ax = gd.plot_gantt(gd.solve("ta111", algorithm="neh"))
    assert [len(bars.get_paths()) for bars in ax.collections] == [500 * 20]
    assert len(ax.texts) == 0


def test_a_long_schedule_says_how_many_jobs_share_a_colour():
    ax = gd.plot_gantt(gd.solve("ta111", algorithm="neh"))
    assert "each block of one colour is 10 of the 500 jobs" in ax.get_xlabel()


def test_labels_tell_similar_names_apart():
    names = [f"SO-{4101 + job}" for job in range(40)]
    result = gd.solve(gd.Instance([[5]] * 40, job_names=names), algorithm="neh")
    labels = {text.get_text() for text in gd.plot_gantt(result).texts}
    assert labels == {f"…{name[-2:]}" for name in names}

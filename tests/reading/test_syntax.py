"""Arrays inside other syntax, and files of other problems."""

import json

import pytest

import gpu_dgso as gd

from .layouts import COLUMNS, CSV, ROWS, TIMES, lines, operations

SIZE = "n = 4;\nm = 3;\n"
ARRAYS = {
    "minizinc": f"% a plan\n{SIZE}duration = [|\n" + lines("{}, {}, {} |") + "];\n",
    "minizinc, declared": "array[1..4, 1..3] of int: d = [|" + lines("{},{},{}|") + "];",
    "array2d": f"{SIZE}p = array2d(1..n, 1..m, [{ROWS.replace(chr(10), ' ')}]);",
    "array2d by machine": f"{SIZE}M = 1..m;\np = array2d(M, 1..4, [{', '.join(COLUMNS.split())}]);",
    "gams": "Table dur(machine,job)\n A B C D\nSaw 12 4 25 9\nDrill 7 19 3 14\nPaint 30 8 11 6\n;",
    "opl": "nbJobs = 4; nbMchs = 3;\n/* two\nlines */\nOpDurations = ["
    + lines("[{} {} {}],")
    + "];",
    "ampl": "set J := 1 2 3 4;\nparam p : Saw Drill Paint :=\n" + lines("J{j} {} {} {}") + ";",
    "ampl triples": "param n := 4;\nparam m := 3;\nparam t :=\n" + operations("{k} {j} {t}") + ";",
    "matlab": f"P = [{ROWS}];\n",
    "matlab, by machine": f"{SIZE}P = [" + COLUMNS.strip().replace("\n", "; ...\n") + "];",
    "numpy": f"import numpy as np\ntimes = np.array({TIMES}, dtype=np.int32)  # plan\n",
    "python tuples": f"jobs: list = {list(map(tuple, TIMES))}\n",
    "python dictionary": f"times = {dict(zip('ABCD', TIMES, strict=True))}\n",
    "python literal": str({"times": TIMES, "sorted": False}),
    "printed array": "[" + lines("[{} {} {}]") + "]",
    "a list to a line": lines("[{}, {}, {}]"),
    "c": "int p[4][3] = {" + lines("{{{}, {}, {}}},") + "};",
    "r": "p <- rbind(" + lines("c({}, {}, {}),") + ")",
    "a statement to a job": lines("J{j} = {}, {}, {}"),
    "a statement to a machine": "jobs=4\na=12,4,25,9\nb=7,19,3,14\nc=30,8,11,6\n",
    "markdown": "# Plan\n\n|Job|a|b|c|\n|-|:-:|--:|---|\n" + lines("| J{j} | {} | {} | {} |"),
    "latex": "Job & a & b & c \\\\ \\hline\n" + lines("J{j} & {} & {} & {} \\\\"),
    "assignments above a table": "shifts = 1 2 3\nbreaks = 4 5 6\n" + CSV,
    "a name on the size line": "4 3 small\n" + ROWS,
    "two tiers": "Job,Hours,,,Due\n,Saw,Drill,Paint\n" + lines("J{j},{},{},{},9"),
    "one machine at each stage": json.dumps({"times": TIMES, "machines_per_stage": [1, 1, 1]}),
    "one route": json.dumps({"times": TIMES, "machines": [[0, 1, 2]] * 4, "factories": 1}),
}


@pytest.mark.parametrize("content", ARRAYS.values(), ids=ARRAYS)
def test_arrays(read, content):
    assert read(content).times.tolist() == TIMES


def test_a_flat_array_needs_its_orientation(read):
    content = f"{SIZE}p = [{ROWS.replace(chr(10), ' ')}];"
    with pytest.raises(gd.InputError, match="--rows jobs or --rows machines"):
        read(content)
    assert read(content, rows="jobs").times.tolist() == TIMES


def test_a_transposed_bundled_instance_settles_the_orientation(read):
    times = gd.load("ta003").times
    for content in ("\n".join(" ".join(map(str, row)) for row in times.T), {"p": times.T.tolist()}):
        assert read(content).times.tolist() == times.tolist()
        assert "one machine per row;" in read(content).description
        assert read(content, rows="jobs").jobs == 5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"n = 5;\nm = 3;\np = {TIMES};", "states 5 jobs"),
        ("4 jobs on 4 machines\n" + CSV, "states 4 machines"),
        ("Jobs: 5\n" + ROWS, "states 5 jobs"),
        ("4 3 777\n" + ROWS, "may give the size or a job"),
        (f"a = {TIMES}\nb = {TIMES}\nn = 4", "both 'a' and 'b'"),
        ("p = [[1, 2], [3, 4]", "closing ] is missing"),
        (lines("|{},{},{}"), "may end in a time"),
        ("Desk 1,2,3\nChair 4,5,6\n", "'Desk 1' may end in a time"),
        ("Job,Saw,Date stamp,Paint\n" + lines("J{j},{},{},{}"), "between two machines"),
    ],
)
def test_no_reading_fits(read, content, cause):
    with pytest.raises(gd.InputError, match=cause):
        read(content)


ROUTES = [[1, 2, 3], [2, 1, 3], [3, 2, 1], [1, 3, 2]]
OTHER_PROBLEMS = {
    "flexible job shop": [
        "2 3 1.5\n2 2 1 5 2 6 1 3 4\n1 1 2 9\n",
        "job,stage,machine,time\nA,1,x,5\nA,1,y,6\nB,2,x,7\nB,1,y,8\n",
    ],
    "several factories": [
        {"times": TIMES, "n_factories": 2},
        "4 3\n3\n" + ROWS,
        "Factories: 2\n" + ROWS,
    ],
    "limited buffers": [
        {"times": TIMES, "buffer_sizes": [2, 0]},
        CSV + "Buffer,1,1,-\n",
        f"4 3\n{ROWS}Buffers\n2 2\n",
    ],
    "job shop": [
        {"jobs": [{"times": t, "route": r} for t, r in zip(TIMES, ROUTES, strict=True)]},
        f"d = {TIMES};\nmc = {ROUTES};",
        [("Times", TIMES), ("Machines", ROUTES)],
        "1 5 2 6 3 7\n2 8 1 9 3 4\n3 5 2 6 1 7\n",
        "job,step,machine,time\nA,1,x,5\nA,2,y,6\nB,2,x,7\nB,1,y,8\n",
    ],
}


@pytest.mark.parametrize(
    ("problem", "content"), [(name, each) for name, own in OTHER_PROBLEMS.items() for each in own]
)
def test_other_problems_are_refused_by_name_and_with_no_flag(read, problem, content):
    with pytest.raises(gd.InputError, match=problem) as refusal:
        read(content)
    assert "--" not in str(refusal.value)

"""The command line."""

import json
import re
import signal

import pytest

import gpu_dgso as gd
from tests import plain

PLAN = 'job,due,Saw,Drill\n[red]A,9,3,2\n"B, big",9,1,4\nC\x1b[31m,9,2,2\n'
COMMANDS = [
    "solve",
    "evaluate",
    "study",
    "report",
    "paper",
    "scaling",
    "speed",
    "doctor",
    "instances",
]


@pytest.mark.parametrize("command", COMMANDS)
def test_help(cli, command):
    status, out, _ = cli(command, "--help")
    assert (status, f"gpu-dgso {command}" in out) == (0, True)
    assert command in cli("--help")[1]


def test_json_is_one_object(cli):
    status, out, _ = cli(
        "solve",
        "TA021",
        "--algorithm",
        "dgso",
        "--seed",
        3,
        "--param",
        "p_c=0.5",
        "--json",
        "--progress",
    )
    record = json.loads(out)
    expected = gd.solve("ta021", algorithm="dgso", seed=3, params={"p_c": 0.5})
    assert status == 0
    assert {
        "instance",
        "jobs",
        "machines",
        "algorithm",
        "backend",
        "seed",
        "job_names",
        "seconds",
    } <= set(record)
    assert (record["order"], record["makespan"], record["gap"]) == (
        expected.order,
        expected.makespan,
        expected.gap,
    )


def test_people_read_and_type_job_names(cli, tmp_path):
    (tmp_path / "plan.csv").write_text(PLAN)
    _, out, _ = cli("solve", "plan.csv")
    assert "3 jobs × 2 machines, with due dates; one job per row" in out
    assert re.search(r"Makespan +9 \(optimal\)", out)
    assert "[red]A" in out
    assert "\x1b" not in out
    _, out, _ = cli("evaluate", "plan.csv", "--order", '"B, big",C\x1b[31m,[red]A', "--json")
    assert (json.loads(out)["order"], json.loads(out)["makespan"]) == ([1, 2, 0], 9)
    assert re.search(r"Makespan +1448", cli("evaluate", "ta001")[1])


def test_outputs_and_a_warm_start(cli, tmp_path):
    files = [
        "--output",
        "a.json",
        "--output",
        "a.xlsx",
        "--output",
        "a.csv",
        "--gantt",
        "g.svg",
        "--convergence",
        "c.pdf",
    ]
    assert cli("solve", "ta011", "--iterations", 3, *files)[0] == 0
    starts = [(tmp_path / name).read_bytes()[:2] for name in files[1::2]]
    assert starts == [b'{"', b"PK", b"jo", b"<?", b"%P"]
    best = gd.load_result(tmp_path / "a.json").makespan
    assert (
        json.loads(cli("solve", "ta011", "--algorithm", "neh", "--initial", "a.json", "--json")[1])[
            "makespan"
        ]
        == best
    )
    assert (
        json.loads(cli("evaluate", "ta011", "--order", "a.json", "--json")[1])["makespan"] == best
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve nothing.csv", "neither a file nor a bundled instance"),
        ("solve .", "cannot read it"),
        ("solve plan.csv --output plan.csv", "it is the input file"),
        ("solve plan.csv --checkpoint ./plan.csv", "it is the input file"),
        ("solve ta111 --time-limit 600 --output no/a.json", "does not exist"),
        ("solve ta111 --time-limit 600 --gantt a.bmp", "must end in .png"),
        ("solve ta111 --time-limit 600 --gantt a.png --convergence a.png", "two outputs"),
        ("solve ta001 --param rho", "NAME=VALUE"),
        ("solve ta001 --seed many", "--seed"),
        ("solve plan.csv --encoding klingon", "unknown encoding"),
        ("solve plan.csv --ignore Lathe", "the columns are job, due"),
        ("evaluate ta001 --order 1,2,3", "lists 3 of 20 jobs"),
        ("evaluate ta001 --order 0,1,2", "no job named '0'"),
        ("evaluate ta001 --order 1,1", "twice"),
        ("study ta060-ta051 --out s", "must rise"),
        ("study ta001 --out s --populations a", "whole numbers"),
        ("study ta001 --out s --workers 999", "cores"),
        ("study ta001 --out plan.csv", "cannot use"),
        ("report .", "not a study folder"),
        ("instances 7x9", "no bundled instance"),
    ],
)
def test_bad_input_exits_with_2_and_loses_nothing(cli, tmp_path, arguments, cause):
    (tmp_path / "plan.csv").write_text(PLAN)
    status, _, err = cli(*arguments.split())
    assert (status, cause in err, "Traceback" in err) == (2, True, False), err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.csv", PLAN)]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_the_outputs_and_exits_with_130(tmp_path, stop):
    code = (
        "import gpu_dgso.solving.driver as d; d.SAVE_SECONDS = 0.5; "
        "from gpu_dgso.cli import main; main()"
    )
    arguments = [
        "solve",
        "ta051",
        "--time-limit",
        600,
        "--checkpoint",
        "run",
        "--output",
        "a.json",
        "--json",
    ]
    process = plain.start(*arguments, code=code, cwd=tmp_path)
    plain.wait_for((tmp_path / "run").exists, process)
    process.send_signal(stop)
    out, err = process.communicate(timeout=60)
    assert process.returncode == 130, err
    assert gd.load_result(tmp_path / "a.json").interrupted
    assert json.loads(out)["makespan"] < 4082


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted: a.xlsx was not written."),
        (OSError(28, "No space left"), 1, "Error: cannot write a.xlsx: No space left"),
        (gd.InputError("too many rows"), 2, "Error: cannot write a.xlsx: too many rows"),
    ],
)
def test_an_output_that_fails_is_named_and_costs_no_other(
    cli, monkeypatch, tmp_path, fault, status, message
):
    def fail(*_):
        raise fault

    monkeypatch.setattr("gpu_dgso.model.result.write_workbook", fail)
    ended, _, err = cli("solve", "car1", "--output=a.xlsx", "--output=b.json", "--gantt=c.svg")
    assert (ended, err.splitlines()[-1]) == (status, message)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b.json", "c.svg"]


def test_a_closed_pipe_loses_no_output(tmp_path):
    process = plain.start("solve", "ta001", "--json", "--output", "a.json", cwd=tmp_path)
    process.stdout.close()
    process.wait(120)
    assert gd.load_result(tmp_path / "a.json").makespan >= 1278


@pytest.mark.slow
def test_instances_doctor_and_speed(cli):
    assert re.search(r"ta051 +50 +20 +3846", cli("instances", "50x20")[1])
    assert len(cli("instances")[1].strip().splitlines()) >= 128
    status, out, _ = cli("doctor")
    assert (status, "every kernel equals the reference" in out) == (0, True)
    status, out, _ = cli("speed", "ta001", "--population", 64)
    assert status == 0
    assert all(
        part in out for part in ("makespans", "neighbours", "insertion", "transfers", "host")
    )

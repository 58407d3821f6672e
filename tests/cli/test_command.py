import json
import os
import pty
import signal
import subprocess
import sys

import pytest

from cgcore.cli import main
from cgcore.problems import Gap
from cgcore.problems._catalog import PROBLEMS


@pytest.fixture
def run(capsys):
    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def gap(tmp_path):
    # Agent 1 is cheaper for both jobs, but has room for one.
    (tmp_path / "gap.txt").write_text("2 2\n1 2\n5 9\n3 3\n3 3\n4 4\n")
    return tmp_path / "gap.txt"


def test_json_is_one_strict_object(run, gap):
    status, out, err = run("solve", "gap", gap, "--json")
    answer = json.loads(out, parse_constant=pytest.fail)
    assert (status, err) == (0, "")
    assert answer.items() >= {"status": "optimal", "sense": "min", "objective": 7, "version": 1}.items()
    assert answer.keys() >= {"bound", "iterations", "pricing_calls", "columns"}
    assert answer["seconds"]["total"] >= answer["seconds"]["master"] + answer["seconds"]["pricing"]
    assert [agent["items"] for agent in answer["solution"]["agents"]] == [[2], [1]]


def test_the_answer_for_a_person(run, gap):
    status, out, _ = run("solve", "gap", gap, "--maximize", "--integer")
    assert status == 0
    assert out.splitlines()[:3] == [
        "agent  cost  load  capacity  jobs",
        "    1     1     3         4  1",
        "    2     9     3         4  2",
    ]
    assert "objective  10\n" in out


def test_any_status_is_a_result(run, gap):
    status, out, _ = run("solve", "gap", gap, "--time-limit", 0, "--json")
    assert status == 0
    assert (
        json.loads(out).items() >= {"status": "time_limit", "objective": None, "bound": None, "solution": None}.items()
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--method", "fast"], "invalid choice"),
        (["--time-limit", "-1"], "time_limit must be at least 0"),
        (["--gap", "nan"], "gap"),
        (["--columns", "0"], "columns"),
        (["--kerf", "1"], "unrecognized"),
        (["--instance", "2"], "no instance"),
        (["--output", "missing/answer.json"], "cannot write"),
        (["--output", "answer.xlsx"], "suffix"),
        (["--output", "gap.txt"], "input file"),
    ],
)
def test_bad_input_gets_one_line(run, gap, monkeypatch, words, message):
    monkeypatch.chdir(gap.parent)
    status, out, err = run("solve", "gap", gap, "--json", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in gap.parent.iterdir()] == ["gap.txt"]


def test_output_files(run, gap, tmp_path):
    _, out, _ = run("solve", "gap", gap, "--output", tmp_path / "answer.txt")
    assert (tmp_path / "answer.txt").read_text() == out
    run("solve", "gap", gap, "--output", tmp_path / "answer.json")
    assert json.loads((tmp_path / "answer.json").read_text())["objective"] == 7


def test_a_failed_write_keeps_the_old_file_and_prints_the_answer(run, gap, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "answer.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    status, out, err = run("solve", "gap", gap, "--output", tmp_path / "answer.json")
    assert (status, (tmp_path / "answer.json").read_text(), len(list(tmp_path.iterdir()))) == (2, "old", 2)
    assert "optimal" in out
    assert "No space" in err


@pytest.mark.parametrize("problem", PROBLEMS)
def test_what_is_generated_can_be_solved(run, tmp_path, problem):
    assert run("generate", problem, "--seed", 1, "--output", tmp_path / "instance.json")[0] == 0
    status, out, _ = run(
        "solve", problem, tmp_path / "instance.json", "--max-iterations", 1, "--time-limit", 1, "--json"
    )
    assert status == 0
    assert json.loads(out)["status"] in ("optimal", "iteration_limit", "time_limit")
    for command in ("solve", "compare", "generate"):
        with pytest.raises(SystemExit, match="0"):
            run(command, problem, "--help")


def test_flows_are_continuous(run, tmp_path):
    run("generate", "mcf", "--output", tmp_path / "flow.json")
    status, _, err = run("solve", "mcf", tmp_path / "flow.json", "--integer")
    assert status == 2
    assert "continuous" in err


def test_compare(run, gap, tmp_path):
    status, out, _ = run("compare", "gap", gap, gap, "--method", "plain", "pdcgm")
    assert (status, out.count("optimal")) == (0, 4)
    assert out.split()[5:10] == ["rounds", "pricing", "calls", "columns", "seconds"]
    (tmp_path / "items").write_text("2\n10\n4\n5\n")
    _, out, _ = run("compare", "bin-packing", tmp_path / "items", "--method", "family", "auto", "--json")
    assert [entry["status"] for entry in json.loads(out)["runs"]] == ["refused", "optimal"]


def test_progress_on_a_terminal_and_ctrl_c(tmp_path):
    (tmp_path / "large.json").write_text(Gap.generate(agents=5, jobs=400).to_json())
    terminal, its_end = pty.openpty()
    command = [sys.executable, "-m", "cgcore", "solve", "gap", tmp_path / "large.json", "--method", "wentges"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=its_end, text=True) as process:
        os.close(its_end)
        shown = b""
        while b"simplex" not in shown:  # the header comes before the solve has anything to keep
            shown += os.read(terminal, 1000)
        process.send_signal(signal.SIGINT)
        out = process.communicate()[0]
    os.close(terminal)
    assert shown.split()[:2] == [b"seconds", b"rounds"]
    assert process.returncode == 130
    assert "status     interrupted\n" in out
    assert "\nbound " in out


def test_heavy_modules_load_only_on_use(gap):
    program = f"import sys; from cgcore.cli import main; main(['solve', 'gap', {str(gap)!r}]); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.split()
    assert "cgcore.solver" in loaded
    assert not {"scipy", "matplotlib", "distributed", "numpy.ma"} & set(loaded)

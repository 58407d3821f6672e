import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import cgcore
from cgcore import plot
from cgcore.cli import main
from cgcore.problems import CuttingStock
from cgcore.problems._catalog import PROBLEMS
from tests.small_instances import generated


def new_axes():
    return Figure().subplots()


@pytest.mark.parametrize("problem", PROBLEMS)
def test_every_solution_is_drawn(problem):
    instance = generated(problem)
    ax = plot.solution(instance, instance.solution(cgcore.solve(instance.model())), new_axes())
    assert ax.lines or ax.patches or ax.collections or ax.images


def test_the_curves_are_the_history():
    result = cgcore.solve(generated("gap").model(), "wentges")
    *_, objective, bound = plot.bounds(result, new_axes(), x="rounds").lines
    assert (objective.get_ydata()[-1], bound.get_ydata()[-1]) == (result.objective, result.bound)
    alphas = np.array([round_.alpha for round_ in result.history], float)
    np.testing.assert_array_equal(plot.smoothing(result, new_axes()).lines[0].get_ydata(), alphas)


def test_a_performance_profile_counts_unfinished_runs_as_never_solved():
    quick, steady = plot.performance_profile({"quick": [1, None], "steady": [2, 5]}, new_axes()).lines
    assert (quick.get_ydata()[[0, -1]].tolist(), steady.get_ydata()[[0, -1]].tolist()) == ([0.5, 0.5], [0.5, 1])


def test_labels_are_not_read_as_formulas(tmp_path):
    instance = CuttingStock([9], [1], 9, labels=[r"$\nope$"])
    figure = plot.overview(cgcore.solve(instance.model()), instance)
    plot.save(figure, tmp_path / "plan.svg")
    assert r"$\nope$" in (tmp_path / "plan.svg").read_text("utf-8")


@pytest.mark.parametrize("words", [["solve"], ["solve", "--time-limit", "0"], ["solve", "--integer"], ["compare"]])
def test_the_command_writes_a_picture(tmp_path, words):
    (tmp_path / "in.json").write_text(generated("gap").to_json())
    assert main([words[0], "gap", str(tmp_path / "in.json"), *words[1:], "--plot", str(tmp_path / "out.png")]) == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_picture_path_is_refused_before_the_file_is_read(tmp_path, capsys):
    assert main(["solve", "gap", "missing", "--plot", str(tmp_path / "out.gif")]) == 2
    assert "suffix" in capsys.readouterr().err


def test_importing_loads_nothing_heavy():
    program = "import sys, cgcore, cgcore.plot; print({'scipy', 'matplotlib', 'distributed'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"

"""Start solutions, `on_solution`, the log, and an answer from a solve that is cut short."""

import logging

import numpy as np
import pytest

import cgcore
from cgcore import Column
from cgcore.cli import main
from cgcore.errors import InputError
from cgcore.formats import read_solution
from tests.explicit import ROLL_DEMANDS, rolls
from tests.small_instances import generated

SINGLES = cgcore.Columns.of([Column(1, [row]) for row in range(4)]), np.array(ROLL_DEMANDS, float)


def test_a_start_is_the_answer_if_there_is_no_time():
    result = cgcore.solve_integer(rolls(), start=SINGLES, time_limit=0)
    assert (result.status, result.objective) == ("time_limit", sum(ROLL_DEMANDS))


@pytest.mark.parametrize("values", [SINGLES[1] - 1, SINGLES[1] + 0.5])
def test_a_start_that_is_no_integer_solution_is_refused(values):
    with pytest.raises(InputError, match="start"):
        cgcore.solve_integer(rolls(), start=(SINGLES[0], values))


def test_each_better_solution_is_reported():
    seen = []
    result = cgcore.solve_integer(rolls(), start=SINGLES, on_solution=lambda r: seen.append(r.objective))
    assert seen == sorted(set(seen), reverse=True)
    assert seen[-1] == result.objective == 453


def test_the_log_goes_to_the_terminal_and_to_logging(capsys, caplog):
    with caplog.at_level(logging.INFO, "cgcore"):
        result = cgcore.solve_integer(generated("cutting-stock").model(), log=True)
    shown = capsys.readouterr()
    assert f"{result.objective:g}" in caplog.messages[-1]
    assert all(line in shown.out + shown.err for line in caplog.messages)


@pytest.mark.parametrize("problem", ["cvrp", "vrptw", "vrp"])
def test_routes_come_back_from_a_sol_file(problem, tmp_path, capsys):
    instance, path, routes = generated(problem), tmp_path / "instance.json", tmp_path / "routes.sol"
    path.write_text(instance.to_json())
    assert main(["solve", problem, str(path), "--integer", "--output", str(routes)]) == 0
    start = instance.start_from(read_solution(instance, routes))
    optimum = cgcore.solve_integer(instance.model()).objective
    assert cgcore.solve_integer(instance.model(), start=start, time_limit=0).objective == pytest.approx(optimum)
    routes.write_text("Route #1: 2 3\n" + "Types: 1\n" * (problem == "vrp"))
    assert main(["solve", problem, str(path), "--integer", "--start", str(routes)]) == 2
    assert "the start is no solution" in capsys.readouterr().err


@pytest.mark.parametrize("problem", ["cutting-stock", "gap", "cvrp", "tardiness", "coloring", "decomposition"])
def test_the_same_seed_gives_the_same_answer(problem):
    one, other = (cgcore.solve_integer(generated(problem).model(), seed=3) for _ in range(2))
    assert (one.nodes, one.iterations, one.values.tolist()) == (other.nodes, other.iterations, other.values.tolist())
    assert one.columns.rows.tolist() == other.columns.rows.tolist()

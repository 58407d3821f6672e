"""The files in `stored` were written by release 0.1.0, one or more of each format. All of them open whole."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import cgcore
from bench.suite import results
from cgcore.formats import read
from tests.released import interface

STORED = Path(__file__).with_name("stored")
PROBLEMS = sorted(path.name.split(".")[0] for path in STORED.glob("*.result.json"))


def stored(name):
    return json.loads((STORED / name).read_text())


@pytest.mark.parametrize("problem", PROBLEMS)
def test_an_instance_keeps_every_field_and_its_optimum(problem):
    instance, result = read(problem, STORED / f"{problem}.json"), stored(f"{problem}.result.json")
    assert stored(f"{problem}.json").items() <= json.loads(instance.to_json()).items()
    solved = (cgcore.solve_integer if result["integer"] else cgcore.solve)(instance.model())
    assert (result["status"], result["version"]) == (solved.status, 1)
    assert solved.objective == pytest.approx(result["objective"], rel=2e-6)


def test_a_certificate_still_proves_its_bound():
    certificate, model = stored("coloring.certificate.json"), read("coloring", STORED / "coloring.json").model()
    solver = cgcore.Solver(model)
    solver.solve()
    pool, duals = solver.pool, np.array(certificate["duals"])
    assert duals.sum() == pytest.approx(certificate["bound"])
    assert all(duals[column.rows].sum() <= column.cost + 1e-9 for column in pool)
    assert (
        certificate.keys() <= json.loads(interface.run("bound", "coloring", STORED / "coloring.json", "--json")).keys()
    )


def test_a_pool_comes_back_with_every_column():
    solver = cgcore.Solver(read("gap", STORED / "gap.json").model(), "plain")
    solver.load(STORED / "gap.pool.npz")
    with np.load(STORED / "gap.pool.npz") as archive:
        assert solver.pool.costs.tolist() == archive["costs"].tolist()
        assert solver.pool.rows.tolist() == archive["rows"].tolist()
    assert solver.solve().status == "optimal"


def test_a_suite_file_keeps_every_cell():
    with (STORED / "suite.csv").open(newline="") as file:
        written = list(csv.DictReader(file))
    for before, row in zip(written, results.read(STORED / "suite.csv"), strict=True):
        assert all(
            row[name] in (None, "") if not cell else type(row[name])(cell) == row[name] for name, cell in before.items()
        )


@pytest.mark.parametrize("problem", [name for name in PROBLEMS if stored(f"{name}.result.json")["integer"]])
def test_a_result_serves_as_a_start(problem):
    path = STORED / f"{problem}.result.json"
    options = "--integer", "--start", path, "--time-limit", "0", "--json"
    answer = json.loads(interface.run("solve", problem, STORED / f"{problem}.json", *options))
    assert answer["objective"] == pytest.approx(stored(path.name)["objective"])

"""The examples, and the Python blocks of the README and the docs, run and give the right answers."""

import itertools
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, milp

ROOT = Path(__file__).resolve().parents[1]
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))) if "```python" in page.read_text()]


def test_cutting_stock(capsys):
    example = runpy.run_path(ROOT / "examples" / "cutting_stock.py")
    roll, widths, demands = example["ROLL"], example["WIDTHS"], np.array(example["DEMANDS"])
    patterns = np.array(
        [p for p in itertools.product(*(range(roll // w + 1) for w in widths)) if np.dot(p, widths) <= roll]
    )
    rolls = np.ones(len(patterns))
    printed = capsys.readouterr().out
    assert "optimal" in printed
    assert float(re.search(r"objective +(\S+)", printed)[1]) == pytest.approx(linprog(rolls, -patterns.T, -demands).fun)
    whole = milp(rolls, constraints=LinearConstraint(patterns.T, demands), integrality=1).fun
    assert float(re.search(r"(\S+) whole rolls", printed)[1]) == pytest.approx(whole)


@pytest.mark.parametrize("seed", range(4))
def test_branch_and_price(seed):
    example = runpy.run_path(ROOT / "examples" / "branch_and_price.py")
    distances, weights, capacity, clusters = example["random_instance"](15, seed)
    total, medians = example["cluster"](distances, weights, capacity, clusters)

    size, eye = len(weights), np.eye(len(weights))
    rows = [
        LinearConstraint(np.hstack((np.tile(eye, size), 0 * eye)), 1, 1),
        LinearConstraint(np.hstack((np.kron(eye, weights), -capacity * eye)), ub=0),
        LinearConstraint([0] * size**2 + [1] * size, ub=clusters),
    ]
    direct = milp(
        np.append(distances, np.zeros(size)), constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    assert total == pytest.approx(direct.fun) == distances[medians, np.arange(size)].sum()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_code_of_a_page_runs_and_prints_what_it_says(page, tmp_path, monkeypatch, capsys):
    """A page's blocks share their names. A `print(...)  # => text` line must print that text."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "docs"}
    for block in re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL):
        exec(compile(block, str(page), "exec"), names)
        printed = capsys.readouterr().out.splitlines()
        assert all(promised in printed for promised in re.findall(r"# => (.*)", block)), printed

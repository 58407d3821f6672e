"""Promises that no single part keeps: repeatable answers, solves side by side, Ctrl-C inside a MIP, labels as text."""

import csv
import io
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse

import cgcore
from cgcore.problems import CuttingStock, Decomposition
from cgcore.problems._catalog import PROBLEMS
from tests.small_instances import generated


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_same_seed_gives_the_same_answer_alone_or_beside_another_solve(problem):
    def answer(instance):
        result = cgcore.solve(instance.model(), seed=7)
        assert result.status == "optimal"
        return result.objective, result.bound, result.iterations, instance.solution(result).to_dict()

    alone, shared = answer(generated(problem)), generated(problem)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(answer, [shared, shared])) == [alone, alone]


def test_ctrl_c_inside_a_pricing_mip():
    """The block is a market split problem with slacks, which no MIP solver finishes."""
    weights = np.random.default_rng(0).integers(0, 100, (7, 60))
    block = sparse.hstack((weights, sparse.eye_array(7), -sparse.eye_array(7)))
    halves, is_slack = weights.sum(axis=1) // 2, np.arange(74) >= 60
    instance = Decomposition(
        is_slack,
        sparse.vstack((np.ones((1, 74)), block)),
        [0, *halves],
        [9999, *halves],
        [-1] + [0] * 7,
        upper=np.where(is_slack, 999, 1),
        integer=True,
    )
    model = instance.model()
    timer = threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        result = cgcore.solve(model, time_limit=120)
    finally:
        timer.cancel()
    assert result.status == "interrupted"


LABELS = ["=1+1", "@sum(a1)", "-2", " +3", "\x1b[2Jclear", "a\u202eb"]


@pytest.mark.parametrize(
    "instance",
    [
        CuttingStock(range(2, 8), [1] * 6, 9, labels=LABELS),
        Decomposition(-np.ones(6), np.eye(6), None, 1, range(6), variable_names=LABELS),
    ],
    ids=["orders", "variables"],
)
def test_labels_stay_text(instance):
    solution = instance.solution(cgcore.solve(instance.model()))
    assert "clear" in str(solution) and str(solution).replace("\n", "").isprintable()
    cells = [cell for row in csv.reader(io.StringIO(solution.to_csv())) for cell in row]
    assert any("=1+1" in cell for cell in cells)
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=@+-"))]

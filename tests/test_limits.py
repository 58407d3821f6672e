"""The limits in the manual are the code's, and neither a false header nor a lack of memory ends the interpreter."""

import functools
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
STATED = re.findall(
    r"\| ([^|]+) \| `([\w.]+)\.(\w+)` \|$", (ROOT / "docs" / "limits.md").read_text("utf-8"), re.MULTILINE
)
UNITS = {"million": 10**6, "MiB": 2**20, "GiB": 2**30}


def as_number(text):
    figure, *unit = text.replace(",", "").split()
    return functools.reduce(pow, map(float, figure.split("^"))) * (UNITS[unit[0]] if unit else 1)


def test_the_manual_states_the_constants():
    assert len(STATED) > 30
    actual = {(module, name): getattr(importlib.import_module(f"cgcore.{module}"), name) for _, module, name in STATED}
    assert {(module, name): as_number(text) for text, module, name in STATED} == actual


def run_capped(program, tmp_path):
    """`cap(room)` lets the program take that many more bytes of address space."""
    if sys.platform != "linux":
        pytest.skip("the cap needs Linux")
    preamble = """
import resource, sys, numpy as np, pytest, cgcore
def cap(room):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + room, resource.getrlimit(resource.RLIMIT_AS)[1]))
"""
    command = [sys.executable, "-c", preamble + program, str(tmp_path / "file")]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


def test_a_header_that_claims_a_billion_items_is_refused_without_allocating(tmp_path):
    program = """
import gzip, pathlib, re
from cgcore.problems._catalog import PROBLEMS
from cgcore.formats import read
from tests.formats.samples import SAMPLES

for entry in PROBLEMS.values():
    entry.read_function()
cap(300 * 2**20)
path = pathlib.Path(sys.argv[1])
for problem, text, size, options in SAMPLES.values():
    if size is not None:
        start, end = re.search(size, text).span(1)
        path.write_text(text[:start] + "1000000000" + text[end:])
        with pytest.raises(cgcore.InputError):
            read(problem, path, **options)
path.write_bytes(gzip.compress(b"1 " * 2**19) * 2000)
with pytest.raises(cgcore.InputError, match="larger than the limit"):
    read("gap", path)
"""
    run_capped(program, tmp_path)


def test_a_failed_allocation_in_a_kernel_is_a_memory_error(tmp_path):
    program = """
from cgcore.kernels import grammar, knapsack, labeling, shortest_paths, stable_set, tardiness

random = np.random.default_rng(0)
weights = random.integers(10**11, 10**12, 200)
tails, heads = np.nonzero(~np.eye(60, dtype=bool))
keep = (heads != 0) & (tails != 59)
tails, heads = tails[keep], heads[keep]
graph = labeling.PathGraph(tails, heads, np.ones(len(tails)), [0] * 60, [40] * 60, elementary=True)
rules = {"s": {"options": ["s s", "a"]}}
calls = {
    "grammar": lambda: grammar.Grammar(["a"], rules, "s", 600),
    "knapsack": lambda: knapsack.Knapsacks([weights], [weights.sum() // 2]).enumerate([weights], [0], limit=10**9),
    "labeling": lambda: graph.search(-random.random(len(tails)), count=10**4),
    "shortest paths": lambda: shortest_paths.Network(10**7, [0], [1]).shortest_paths([1], [0], [1]),
    "stable set": lambda: stable_set.StableSetSolver(20_000, [(0, 1)], complement=True).solve(np.ones(20_000)),
    "tardiness": lambda: tardiness.Sequencer([1, 2], [1, 1], [0, 0], 10**7).best([5, 5]),
}
for name, call in calls.items():
    cap(8 * 2**20)
    print(name, file=sys.stderr, flush=True)
    with pytest.raises(MemoryError):
        call()
assert knapsack.solve_knapsack([3, 4], [1, 1], 1)[0] == 4
"""
    run_capped(program, tmp_path)

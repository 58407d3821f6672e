"""Crew scheduling: a given number of duties cover every task once, and no duty lasts longer than a limit.

    python crew_scheduling.py [FILE [CREWS]]

FILE has the layout of Beasley and Cao: `tasks limit`, a line `start end` for each task, and a line `i j cost` for each
task j that may follow task i. Without CREWS, any number of duties may be used.
"""

import sys
from pathlib import Path

import numpy as np

import cgcore


def state(path: str | Path, crews: int | None) -> tuple[cgcore.Model, cgcore.blocks.Paths]:
    numbers = np.array(Path(path).read_text().split(), int)
    count, limit = numbers[:2]
    starts, ends = numbers[2 : 2 + 2 * count].reshape(-1, 2).T
    before, after, costs = numbers[2 + 2 * count :].reshape(-1, 3).T

    # Node 0 is the start of a duty, node k is task k, and the last node is the end.
    tasks, zeros = np.arange(1, count + 1), np.zeros(count, int)
    tails = np.concatenate((zeros, before, tasks))
    heads = np.concatenate((tasks, after, zeros + count + 1))
    minutes = np.concatenate((ends - starts, ends[after - 1] - ends[before - 1], zeros))
    duties = cgcore.blocks.Paths(tails, heads, np.concatenate((zeros, costs, zeros)), covers=[-1, *range(count), -1])
    duties.add_resource(minutes, at_most=limit)

    model = cgcore.Model(row_lower=np.ones(count), row_upper=np.ones(count))
    model.add(duties, min_count=crews or 0, max_count=crews)
    return model, duties


def solve(path: str | Path, time_limit: float | None = None, crews: int | None = None) -> cgcore.Result:
    return cgcore.solve_integer(state(path, crews)[0], time_limit=time_limit)


if __name__ == "__main__":
    file, *crews = sys.argv[1:] or (str(Path(__file__).with_name("data") / "crew.txt"), "7")
    model, duties = state(file, int(crews[0]) if crews else None)
    result = cgcore.solve_integer(model, time_limit=30, log=True)
    for duty in duties.paths(result):
        print("tasks", *duty.nodes[1:-1])
    print(result)

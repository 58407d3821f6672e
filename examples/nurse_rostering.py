"""Nurse rostering: each nurse gets a roster that keeps the rules, and unmet wishes and wrong cover are paid for.

    python nurse_rostering.py [FILE]

FILE has the layout of Curtois and Qu; see data/nurses.txt. Day 0 is a Monday. A run of work or of days off that touches
either end of the horizon may be shorter than its minimum, and a weekend counts if either of its days is worked.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cgcore

OFF = ""
Sections = dict[str, list[list[str]]]


class State(NamedTuple):
    """A nurse at the end of a day: the day's shift, and for how many days the run of work or rest has lasted."""

    day: int
    shift: str
    run: int


def read(path: str | Path) -> Sections:
    sections: Sections = {}
    for line in map(str.strip, Path(path).read_text().splitlines()):
        if line.startswith("SECTION_"):
            rows = sections[line.removeprefix("SECTION_")] = []
        elif line and not line.startswith("#"):
            rows.append(line.split(","))
    return sections


def steps(data: Sections, nurse: list[str], shifts: list[str]) -> Iterator[tuple[State, State]]:
    """Every way from one day to the next that the rules on runs allow, day by day."""
    longest, shortest, shortest_rest = map(int, nurse[4:7])
    barred = {shift: followers.split("|") for shift, _, followers in data["SHIFTS"]}
    days_off = {int(day) for name, *days in data["DAYS_OFF"] if name == nurse[0] for day in days}
    states = [State(-1, OFF, 0)]
    for day in range(int(data["HORIZON"][0][0])):
        reached = set()
        for state in states:
            for shift in [OFF] if day in days_off else [OFF, *shifts]:
                if bool(shift) == bool(state.shift):
                    after = State(day, shift, state.run + 1 if shift else min(state.run + 1, shortest_rest))
                    allowed = not shift or (after.run <= longest and shift not in barred[state.shift])
                else:
                    after = State(day, shift, 1)
                    allowed = state.run in (day, *range(shortest if state.shift else shortest_rest, day))
                if allowed:
                    reached.add(after)
                    yield state, after
        states = sorted(reached)


def rosters_of(
    data: Sections, nurse: list[str], rows: dict[tuple[int, str], int]
) -> tuple[cgcore.blocks.Paths, list[State]]:
    """The nurse's rosters as paths through states, and the state of each node."""
    limits = {shift: int(most) for shift, most in (part.split("=") for part in nurse[1].split("|"))}
    moves = list(steps(data, nurse, [shift for shift, most in limits.items() if most]))
    states = sorted({state for move in moves for state in move})
    node = {state: number for number, state in enumerate(states)}
    last = [state for state in states if state.day == states[-1].day]

    def on_arcs(values: list[int]) -> list[int]:
        return values + [0] * len(last)  # the arcs into the sink come last

    def wishes(section: str) -> list[tuple[int, str, int]]:
        return [(int(day), shift, int(weight)) for name, day, shift, weight in data[section] if name == nurse[0]]

    penalties: Counter[tuple[int, str]] = Counter()
    for day, wanted, weight in wishes("SHIFT_ON_REQUESTS"):
        penalties.update({(day, shift): weight for shift in (OFF, *limits) if shift != wanted})
    for day, unwanted, weight in wishes("SHIFT_OFF_REQUESTS"):
        penalties[day, unwanted] += weight

    rosters = cgcore.blocks.Paths(
        tails=[node[before] for before, _ in moves] + [node[state] for state in last],
        heads=[node[after] for _, after in moves] + [len(states)] * len(last),
        costs=on_arcs([penalties[after.day, after.shift] for _, after in moves]),
        covers=[rows.get((state.day, state.shift), -1) for state in states] + [-1],
    )
    minutes = {OFF: 0} | {shift: int(length) for shift, length, _ in data["SHIFTS"]}
    worked = on_arcs([minutes[after.shift] for _, after in moves])
    rosters.add_resource(worked, at_most=int(nurse[2]), at_least=int(nurse[3]))
    weekends = [
        bool(after.shift) and (after.day % 7 == 5 or (after.day % 7 == 6 and not before.shift))
        for before, after in moves
    ]
    rosters.add_resource(on_arcs(list(map(int, weekends))), at_most=int(nurse[7]))
    for shift, most in limits.items():
        if most * minutes[shift] < int(nurse[2]):
            rosters.add_resource(on_arcs([int(after.shift == shift) for _, after in moves]), at_most=most)
    return rosters, states


def state(path: str | Path) -> tuple[cgcore.Model, dict[str, tuple[cgcore.blocks.Paths, list[State]]]]:
    data = read(path)
    rows = {(int(day), shift): row for row, (day, shift, *_) in enumerate(data["COVER"])}
    needed, under, over = np.array([line[2:] for line in data["COVER"]], int).T
    model = cgcore.Model(row_lower=needed, row_upper=needed, objective_step=1)
    for row in rows.values():
        model.add_variable(cgcore.Column(under[row], [row], [1]))
        model.add_variable(cgcore.Column(over[row], [row], [-1]))
    nurses = {nurse[0]: rosters_of(data, nurse, rows) for nurse in data["STAFF"]}
    for rosters, _ in nurses.values():
        model.add(rosters, min_count=1, max_count=1)
    return model, nurses


def solve(path: str | Path, time_limit: float | None = None) -> cgcore.Result:
    return cgcore.solve_integer(state(path)[0], time_limit=time_limit)


if __name__ == "__main__":
    model, nurses = state(sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("data") / "nurses.txt")
    result = cgcore.solve_integer(model, time_limit=30, log=True)
    for name, (rosters, states) in nurses.items():
        for roster in rosters.paths(result):
            print(f"{name:8}", *(states[node].shift or "." for node in roster.nodes[1:-1]))
    print(result)

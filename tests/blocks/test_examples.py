"""The examples that state a problem in ready-made blocks, against compact MIPs."""

import itertools
import runpy
from pathlib import Path
from unittest import mock

import highspy
import numpy as np
import pytest

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def example(name):
    with mock.patch("sys.argv", [name]):
        return runpy.run_path(EXAMPLES / f"{name}.py", run_name="__main__")


@pytest.fixture
def mip():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    return highs


def assert_same_optimum(result, mip, objective):
    mip.minimize(objective)
    assert (result.status, mip.getModelStatus()) == ("optimal", highspy.HighsModelStatus.kOptimal)
    assert result.objective == pytest.approx(mip.getObjectiveValue())


def test_crew_scheduling(mip):
    numbers = list(map(int, (EXAMPLES / "data" / "crew.txt").read_text().split()))
    count, limit = numbers[:2]
    starts, ends = np.reshape(numbers[2 : 2 + 2 * count], (-1, 2)).T.tolist()
    costs = {(i - 1, j - 1): cost for i, j, cost in np.reshape(numbers[2 + 2 * count :], (-1, 3)).tolist()}
    follows, opens = {arc: mip.addBinary() for arc in costs}, [mip.addBinary() for _ in starts]
    began = [mip.addVariable(max(0, end - limit), start) for start, end in zip(starts, ends, strict=True)]
    for task in range(count):
        mip.addConstr(sum((x for arc, x in follows.items() if arc[1] == task), opens[task]) == 1)
        mip.addConstr(sum((x for arc, x in follows.items() if arc[0] == task), 0 * opens[task]) <= 1)
    for (before, after), x in follows.items():
        mip.addConstr(began[after] <= began[before] + max(ends) * (1 - x))
    mip.addConstr(sum(opens) == 7)
    assert_same_optimum(example("crew_scheduling")["result"], mip, sum(costs[arc] * x for arc, x in follows.items()))


def test_p_median(mip):
    _, (count, medians, capacity), *points = (
        list(map(int, line.split())) for line in (EXAMPLES / "data" / "p_median.txt").read_text().splitlines()
    )
    _, x, y, demands = np.transpose(points)
    joins, is_median = mip.addBinaries(count, count), mip.addBinaries(count)
    mip.addConstr(is_median.sum() == medians)
    for point in range(count):
        mip.addConstr(joins[:, point].sum() == 1)
        mip.addConstr((joins[point] * demands).sum() <= capacity * is_median[point])
    distances = np.floor(np.hypot(x[:, None] - x, y[:, None] - y))
    assert_same_optimum(example("p_median")["result"], mip, (joins * distances).sum())


def test_conflict_packing(mip):
    names = example("conflict_packing")
    holds, used = mip.addBinaries(7, len(names["SIZES"])), mip.addBinaries(7)
    for items, is_used in zip(holds, used, strict=True):
        mip.addConstr((items * np.array(names["SIZES"])).sum() <= names["CAPACITY"] * is_used)
        mip.addConstrs(items[one] + items[other] <= 1 for one, other in names["CONFLICTS"])
    mip.addConstrs(places.sum() == 1 for places in holds.T)
    assert_same_optimum(names["result"], mip, used.sum())


def test_nurse_rostering(mip):
    names = example("nurse_rostering")
    data = names["read"](EXAMPLES / "data" / "nurses.txt")
    days, shifts = range(int(data["HORIZON"][0][0])), {name: int(minutes) for name, minutes, _ in data["SHIFTS"]}
    x = {key: mip.addBinary() for key in itertools.product([nurse[0] for nurse in data["STAFF"]], days, shifts)}
    for nurse, limits, *rules in data["STAFF"]:
        most, fewest, longest, shortest, rest, weekends = map(int, rules)
        works = [sum(x[nurse, day, shift] for shift in shifts) for day in days]
        days_off = [int(day) for name, *off in data["DAYS_OFF"] if name == nurse for day in off]
        mip.addConstrs(works[day] <= (day not in days_off) for day in days)
        minutes = sum(x[nurse, day, shift] * shifts[shift] for day in days for shift in shifts)
        mip.addConstrs([minutes >= fewest, minutes <= most])
        for shift, limit in (part.split("=") for part in limits.split("|")):
            mip.addConstr(sum(x[nurse, day, shift] for day in days) <= int(limit))
        for (shift, _, barred), day in itertools.product(data["SHIFTS"], days[1:]):
            for follower in filter(None, barred.split("|")):
                mip.addConstr(x[nurse, day - 1, shift] + x[nurse, day, follower] <= 1)
        mip.addConstrs(sum(works[day : day + longest + 1]) <= longest for day in days)
        for on, least in ((works, shortest), ([1 - day for day in works], rest)):
            for day, later in itertools.product(days[1:], range(1, least)):
                if day + later in days:
                    mip.addConstr(on[day] - on[day - 1] <= on[day + later])
        worked = {day: mip.addBinary() for day in days[5::7]}
        mip.addConstrs(works[day] <= worked[day - day % 7 + 5] for day in days if day % 7 >= 5)
        mip.addConstr(sum(worked.values()) <= weekends)
    cost = sum(int(weight) * (1 - x[n, int(day), s]) for n, day, s, weight in data["SHIFT_ON_REQUESTS"])
    cost += sum(int(weight) * x[n, int(day), s] for n, day, s, weight in data["SHIFT_OFF_REQUESTS"])
    for day, shift, needed, under, over in data["COVER"]:
        short, extra = mip.addVariable(), mip.addVariable()
        mip.addConstr(sum(x[nurse[0], int(day), shift] for nurse in data["STAFF"]) + short - extra == int(needed))
        cost += int(under) * short + int(over) * extra
    assert_same_optimum(names["result"], mip, cost)

"""Bin packing with conflicts: the fewest bins, where some pairs of items may not share one."""

import numpy as np

import cgcore

SIZES = [48, 45, 41, 38, 35, 33, 31, 27, 24, 22, 19, 17, 12, 8]
CAPACITY = 100
CONFLICTS = [(0, 1), (0, 5), (0, 10), (1, 6), (1, 9), (2, 3), (2, 7), (3, 8), (4, 5), (4, 11), (6, 12), (9, 13)]


def state(
    sizes: list[int], capacity: int, conflicts: list[tuple[int, int]]
) -> tuple[cgcore.Model, cgcore.blocks.Knapsack]:
    bins = cgcore.blocks.Knapsack(sizes, capacity, fixed_cost=1, conflicts=conflicts)
    model = cgcore.Model(row_lower=np.ones(len(sizes)), row_upper=np.ones(len(sizes)))
    model.add(bins)
    return model, bins


if __name__ == "__main__":
    model, bins = state(SIZES, CAPACITY, CONFLICTS)
    result = cgcore.solve_integer(model, time_limit=30, log=True)
    for filling in bins.fillings(result):
        print("bin:", *(SIZES[item] for item in filling.items))
    print(result)

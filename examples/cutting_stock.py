"""Cutting stock with a pricer in pure Python."""

import cgcore

ROLL, WIDTHS, DEMANDS = 120, [52, 41, 33, 27, 19], [48, 35, 24, 60, 85]


def price(request: cgcore.Request) -> cgcore.Priced:
    """The pattern of greatest dual value, by dynamic programming over the roll's width."""
    best: list[tuple[float, list[int]]] = [(0.0, [])] * (ROLL + 1)
    for row, width in enumerate(WIDTHS):
        for room in range(width, ROLL + 1):
            value, pieces = best[room - width]
            best[room] = max(best[room], (value + request.duals[row], [*pieces, row]))
    value, pieces = best[ROLL]
    return cgcore.Priced([cgcore.Column(1.0, pieces)], bound=1.0 - value)


model = cgcore.Model(row_lower=DEMANDS, objective_step=1)
model.add_block(price, min_cost=1)
print(cgcore.solve(model))
print(cgcore.solve_integer(model).objective, "whole rolls")

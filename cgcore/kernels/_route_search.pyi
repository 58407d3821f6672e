from cgcore._checks import Floats, Ints

def search_routes(
    costs: Floats,
    near: Ints,
    loads: Ints,
    capacities: Ints,
    fixed_costs: Floats,
    limits: Ints,
    fewest: int,
    most: int,
    timing: tuple[Ints, Ints, Ints] | None,
    rounds: int,
    heat: float,
) -> tuple[Ints, Ints, Ints, int]: ...

from cgcore._checks import Floats, Indices, Ints

def describe_assignments(
    costs: Floats, opening: Floats | None, bins: Indices, starts: Ints, items: Indices
) -> tuple[Floats, Ints, Indices]: ...

"""What the method `auto` stands for."""

from cgcore.hints import Hints
from cgcore.methods import CleanUp, Method
from cgcore.model import Model
from cgcore.stabilization import Wentges


def choose(model: Model, hints: Hints) -> Method:
    if hints.method is not None:
        return hints.method
    columns = max(1, min(200, model.row_count // max(1, model.block_count)))
    return Method(stabilizers=[Wentges()], columns=columns, heuristic_pricing=True, clean_up=CleanUp())

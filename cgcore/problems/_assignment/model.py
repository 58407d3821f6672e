"""The model of an assignment: a row for each item, and a block for each bin."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from cgcore.integer import Rules
from cgcore.model import Model
from cgcore.problems._assignment.pricer import AssignmentPricer
from cgcore.problems._assignment.rules import rules
from cgcore.toolkit import objective_step


def assignment_model(
    pricer: AssignmentPricer, item: str, why_infeasible: Callable[[], str | None], verified: Callable[[Rules], Rules]
) -> Model:
    """`item` is the problem's word for what is assigned."""
    bins, items = pricer.costs.shape
    model = Model(
        np.ones(items),
        np.ones(items),
        pricer.sign < 0,
        objective_step=objective_step(pricer.costs, pricer.fixed),
        originals=pricer.original_count,
        row_names=lambda row: f"{item} {row + 1}",
        hints=pricer.hints,
        why_infeasible=why_infeasible,
        integer_rules=lambda: verified(rules(pricer)),
    )
    model.add_blocks(pricer, bins, max_count=1, feasibility_pricing=True)
    return model

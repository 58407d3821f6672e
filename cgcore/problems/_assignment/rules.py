"""The rules for integer assignments: the branching, the dives' fixings and the searches."""

from __future__ import annotations

import numpy as np

from cgcore.columns import Columns
from cgcore.integer import OnChoices, OnCounts, OnOriginals, Rules
from cgcore.integer.branching import BranchingRule
from cgcore.masters import Bundle
from cgcore.methods import CleanUp, Method
from cgcore.problems._assignment.pricer import AssignmentPricer
from cgcore.problems._assignment.search import AssignmentSearch
from cgcore.solver import Solver
from cgcore.stabilization import Volume
from cgcore.toolkit import Floats

# A bundle master re-solves a node sooner than the simplex, until its dense factorization takes over.
_MAX_BUNDLE_ITEMS = 500


def rules(pricer: AssignmentPricer) -> Rules:
    bins, items = pricer.costs.shape
    branching: list[BranchingRule] = [OnChoices(np.arange(bins * items).reshape(bins, items).T)]
    if pricer.opening is not None:
        branching[:0] = OnOriginals([np.arange(bins) + bins * items]), OnCounts()

    def narrow(solver: Solver, fixed: Columns, _: Floats) -> None:
        taken = np.zeros((bins, items), np.bool_)
        taken[:, fixed.rows] = taken[fixed.blocks] = True
        solver.forbid(np.flatnonzero(taken))

    method = (
        Method(master=Bundle(), warm_start=Volume(), columns=20, clean_up=CleanUp())
        if items <= _MAX_BUNDLE_ITEMS
        else None
    )
    search = AssignmentSearch(pricer)
    return Rules(branching=branching, narrow=narrow, heuristic=search.heuristic, search=search.start, method=method)

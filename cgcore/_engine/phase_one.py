"""The true phase 1: costs are zero, and artificial columns cost 1 until none is needed."""

from __future__ import annotations

import numpy as np

from cgcore._state.progress import Search
from cgcore._state.restricted import FEASIBILITY
from cgcore._state.selection import entering
from cgcore._support.arrays import Ints
from cgcore.masters.base import MasterPoint
from cgcore.methods import Method

_MAGNIFICATION_STEP = 100.0


def find_columns(search: Search, point: MasterPoint, method: Method, cutoff: float) -> Ints | bool:
    """Columns that reduce the infeasibility; or else whether infeasibility is proved."""
    master, oracle, pool = search.master, search.oracle, search.master.pool

    def best_of(candidates: Ints) -> Ints:
        return entering(master, point, 0.0, candidates, method.columns, method.selection)

    if len(chosen := best_of(np.flatnonzero(pool.allowed & (pool.blocks >= 0)))):
        return chosen
    simple_pricers = not all(group.feasibility_pricing for group in master.groups)
    oracle.magnification = max(oracle.magnification, 10 * master.scale)
    exact = not method.heuristic_pricing
    while True:
        evaluation = oracle.price(point.duals, 0.0, search.known_columns(), exact=exact, max_columns=method.columns)
        proof = search.prove(evaluation)
        if proof is not None and proof.value > max(FEASIBILITY, 1e-9 * abs(evaluation.row_part)):
            return True
        if (evaluation.limits[: master.block_count][master.term_lower[: master.block_count] > 0] == np.inf).any():
            return True
        if len(chosen := best_of(evaluation.found)):
            return chosen
        if oracle.out_of_time:
            return False
        if not exact and not evaluation.exact:
            exact = True
        elif simple_pricers and oracle.magnification < max(1e15, 1e9 * np.abs(pool.costs).max()):
            if cutoff < np.inf:  # no proof of infeasibility is to be had, but the bound may grow past the cutoff
                far = oracle.price(
                    oracle.magnification * point.duals, 1.0, search.known_columns(), exact=True, max_columns=1
                )
                search.offer_bound(search.prove(far))
                if search.lower >= cutoff:
                    return False
            oracle.magnification *= _MAGNIFICATION_STEP
        else:
            oracle.magnification = 1.0
            return False


def unmet(search: Search, point: MasterPoint) -> str:
    """Name what the last phase 1 solution leaves unmet."""
    master = search.master
    rows = np.flatnonzero(point.artificial > FEASIBILITY)
    # A row that no known column touches is the likeliest cause.
    touched = master.pool.store.gather(np.flatnonzero(master.pool.allowed), False)[1]
    untouched = rows[np.bincount(touched, minlength=master.row_count)[rows] == 0]
    untouched = untouched[untouched < master.model_rows]
    if len(untouched):
        names = [master.row_name(row) for row in untouched[:6].tolist()]
    else:
        # The rows of greatest dual are the ones that the proof leans on.
        weights = np.abs(point.duals) * master.row_sizes
        leaned_on = np.argsort(-weights, kind="stable")[: min(6, np.count_nonzero(weights > 1e-9))]
        names = [master.row_name(row) for row in (rows if len(rows) else leaned_on)[:6].tolist()]
        short = np.flatnonzero(master.violated_counts(master.counts(point.numbers, point.values)))
        names = names or [f"the count of {master.model.block_name(block)}" for block in short[:6].tolist()]
    listed = ", ".join(names[:5]) + (" and more" if len(names) > 5 else "")
    return f"no column covers {listed}" if len(untouched) else f"{listed} cannot be met along with the other rows"

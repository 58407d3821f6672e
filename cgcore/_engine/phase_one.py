"""The true phase 1: costs are zero, and artificial columns cost 1 until none is needed."""

from __future__ import annotations

import numpy as np

from cgcore._state.bounds import best_bound
from cgcore._state.progress import Progress
from cgcore._state.selection import entering
from cgcore._support.arrays import Ints
from cgcore._support.tolerances import ROUNDING, SETTLED_GAP
from cgcore.masters.base import MasterPoint
from cgcore.methods import Method
from cgcore.model import MAX_MAGNITUDE

_MAGNIFICATION_STEP = 100.0
# Beside duals this many times larger, costs no longer steer a pricer.
_COSTS_VANISH = 1e9


def find_columns(
    progress: Progress, point: MasterPoint, method: Method, cutoff: float, *, accurate: bool
) -> Ints | bool:
    """Columns that reduce the infeasibility; or else whether infeasibility is proved."""
    restricted, oracle, pool = progress.restricted, progress.oracle, progress.restricted.pool

    def best_of(candidates: Ints) -> Ints:
        return entering(restricted, point, 0.0, candidates, method.columns, method.selection, strict=accurate)

    if len(chosen := best_of(np.flatnonzero(pool.allowed & (pool.blocks >= 0)))):
        return chosen
    simple_pricers = not all(group.feasibility_pricing for group in restricted.groups)
    oracle.magnification = max(oracle.magnification, 10 * restricted.scale)
    exact = not method.heuristic_pricing
    while True:
        evaluation = oracle.price(point.duals, 0.0, progress.known_columns(), exact=exact, max_columns=method.columns)
        proof = best_bound(restricted, evaluation, 0.0) if evaluation.exact else None
        # A narrow proof is left to the accurate master, which may find the rows met after all.
        if proof is not None and proof.value > (ROUNDING if accurate else SETTLED_GAP) * proof.size:
            return True
        if (
            evaluation.limits[: restricted.block_count][restricted.term_lower[: restricted.block_count] > 0] == np.inf
        ).any():
            return True
        if len(chosen := best_of(evaluation.found)):
            return chosen
        if oracle.out_of_time:
            return False
        if not exact and not evaluation.exact:
            exact = True
        elif simple_pricers and oracle.magnification < max(MAX_MAGNITUDE, _COSTS_VANISH * np.abs(pool.costs).max()):
            if cutoff < np.inf:  # no proof of infeasibility is to be had, but the bound may grow past the cutoff
                far = oracle.price(
                    oracle.magnification * point.duals, 1.0, progress.known_columns(), exact=True, max_columns=1
                )
                progress.prove(far)
                if progress.lower >= cutoff:
                    return False
            oracle.magnification *= _MAGNIFICATION_STEP
        else:
            oracle.magnification = 1.0
            return False


def unmet(progress: Progress, point: MasterPoint) -> str:
    """Name what the last phase 1 solution leaves unmet."""
    restricted = progress.restricted
    rows = np.flatnonzero((point.artificial > 0) & restricted.violated_rows(point.numbers, point.values, strict=True))
    # A row that no known column touches is the likeliest cause.
    touched = restricted.pool.store.gather(np.flatnonzero(restricted.pool.allowed), False)[1]
    untouched = rows[np.bincount(touched, minlength=restricted.row_count)[rows] == 0]
    untouched = untouched[untouched < restricted.model_rows]
    if len(untouched):
        names = [restricted.row_name(row) for row in untouched[:6].tolist()]
    else:
        # The rows of greatest dual are the ones that the proof leans on.
        weights = np.abs(point.duals) * restricted.row_sizes
        leaned_on = np.argsort(-weights, kind="stable")[
            : min(6, np.count_nonzero(weights > SETTLED_GAP * weights.max(initial=0)))
        ]
        names = [restricted.row_name(row) for row in (rows if len(rows) else leaned_on)[:6].tolist()]
        short = np.flatnonzero(restricted.violated_counts(restricted.counts(point.numbers, point.values)))
        names = names or [f"the count of {restricted.model.block_name(block)}" for block in short[:6].tolist()]
    listed = ", ".join(names[:5]) + (" and more" if len(names) > 5 else "")
    return f"no column covers {listed}" if len(untouched) else f"{listed} cannot be met along with the other rows"

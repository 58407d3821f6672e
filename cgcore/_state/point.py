"""What a master solve gives."""

from dataclasses import dataclass

from cgcore._support.arrays import Floats, Ints


@dataclass(eq=False)
class MasterPoint:
    """A primal-dual point of the restricted master, in minimisation form.

    numbers, values: the columns with a value other than zero.
    value:      the objective, with the artificial columns' share.
    artificial: for each row, the amount that artificial columns supply.
    basic:      the columns that clean-up must spare.
    """

    duals: Floats
    block_duals: Floats
    numbers: Ints
    values: Floats
    value: float
    artificial: Floats
    basic: Ints

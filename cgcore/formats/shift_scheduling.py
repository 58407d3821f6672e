"""Shift scheduling files in the layout of the shoe store instances of Demassey, Pesant and Rousseau."""

from cgcore.problems.shift_scheduling._reader import read_shift_scheduling

__all__ = ["read_shift_scheduling"]

"""Column generation: bring rows and a pricing function, get the master LP solved with a valid bound."""

from cgcore import blocks
from cgcore.columns import Column, ColumnRow, Columns
from cgcore.errors import InputError, InputWarning, PricerError, SolutionError, UnsupportedError
from cgcore.hints import Hints
from cgcore.integer import solve_integer
from cgcore.methods import METHODS, Method
from cgcore.model import Model
from cgcore.pricing import Intersection, Priced, Request
from cgcore.result import Result, Round, Status
from cgcore.solver import Solver, solve

__all__ = [
    "METHODS",
    "Column",
    "ColumnRow",
    "Columns",
    "Hints",
    "InputError",
    "InputWarning",
    "Intersection",
    "Method",
    "Model",
    "Priced",
    "PricerError",
    "Request",
    "Result",
    "Round",
    "SolutionError",
    "Solver",
    "Status",
    "UnsupportedError",
    "blocks",
    "solve",
    "solve_integer",
]

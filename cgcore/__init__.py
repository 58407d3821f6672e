"""Column generation: bring rows and a pricing function, get the master LP solved with a valid bound."""

from cgcore.columns import Column, Columns
from cgcore.errors import InputError, InputWarning, PricerError, SolutionError
from cgcore.hints import Hints
from cgcore.model import Model
from cgcore.pricing import Intersection, Priced, Request
from cgcore.result import Result, Round, Status

__all__ = [
    "Column",
    "Columns",
    "Hints",
    "InputError",
    "InputWarning",
    "Intersection",
    "Model",
    "Priced",
    "PricerError",
    "Request",
    "Result",
    "Round",
    "SolutionError",
    "Status",
]

"""What the built-in problems are made with, for those who write a problem of their own."""

from cgcore._support import checks, tolerances
from cgcore._support.arrays import Flags, Floats, Indices, Ints, among, gather_segments, segment_sums, sums_by
from cgcore._support.decimals import MAX_PLACES, decimal_places, objective_step, to_integers
from cgcore._support.files import check_writable, write_atomically
from cgcore._support.source import FileError, Path, Source
from cgcore._support.tokens import Tokens, to_number
from cgcore._support.tolerances import round_up

__all__ = [
    "MAX_PLACES",
    "FileError",
    "Flags",
    "Floats",
    "Indices",
    "Ints",
    "Path",
    "Source",
    "Tokens",
    "among",
    "check_writable",
    "checks",
    "decimal_places",
    "gather_segments",
    "objective_step",
    "round_up",
    "segment_sums",
    "sums_by",
    "to_integers",
    "to_number",
    "tolerances",
    "write_atomically",
]

"""Keyword arguments that several readers share."""

from typing import Annotated

from cgcore.problems.base import Flag

Which = Annotated[int | str | None, Flag("which instance of a file that holds several: a number from 1, or a name")]
Encoding = Annotated[str | None, Flag("the file's text encoding, if it is neither Unicode nor Windows-1252")]

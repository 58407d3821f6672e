"""The files that a command writes are checked before it starts to work."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

from cgcore._support.files import check_writable
from cgcore.errors import InputError


def check_output(output: str, sources: Sequence[str], suffixes: Sequence[str]) -> None:
    """The suffix "" allows a name without one."""
    if Path(output).suffix.lower() not in suffixes:
        raise InputError(f"cannot write {output}: the suffix must be one of {', '.join(filter(None, suffixes))}")
    if os.path.exists(output) and any(os.path.exists(s) and os.path.samefile(output, s) for s in sources):
        raise InputError(f"cannot write {output}: it is the input file")
    check_writable(output)


def add_plot_flag(parser: argparse.ArgumentParser, subject: str) -> None:
    parser.add_argument("--plot", metavar="F", help=f"draw {subject} to a .png, .svg or .pdf file")


def check_plot(path: str | None, sources: Sequence[str]) -> None:
    if path is not None:
        from cgcore._support import canvas

        check_output(path, sources, canvas.SUFFIXES)
        canvas.require_matplotlib()

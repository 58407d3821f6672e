"""MPS and LP files, which HiGHS reads, with their `.dec` files."""

import os
import re
from dataclasses import replace
from typing import Annotated

from cgcore.problems.base import Encoding, Flag
from cgcore.problems.decomposition._block_files import SUFFIXES, read_blocks
from cgcore.problems.decomposition._instance import Decomposition
from cgcore.problems.decomposition._mps_lp import read_model
from cgcore.toolkit import Path, Source, check_writable, write_atomically

_Dec = Annotated[
    str | None, Flag("the .dec, .blk or .block file; by default the one beside the model, or else a proposal")
]
_Maximize = Annotated[bool | None, Flag("maximise or minimise, whatever the file says")]
_WriteDec = Annotated[str | None, Flag("write the block structure to this .dec file")]


def read_decomposition(
    path: Path, *, dec: _Dec = None, write_dec: _WriteDec = None, maximize: _Maximize = None, encoding: Encoding = None
) -> Decomposition:
    """An MPS or LP file, with the blocks of its `.dec` file or else proposed ones; or JSON."""
    source = Source(path, encoding)
    if source.is_json:
        if dec is not None:
            raise source.error("a JSON instance holds its own blocks, so --dec does not apply")
        instance = source.json_instance(Decomposition)
        if maximize is not None:
            instance = replace(instance, maximize=maximize)
    else:
        fields = read_model(source, maximize)
        dec = _beside(source.path) if dec is None else dec
        blocks = None if dec is None else read_blocks(Source(dec, encoding), fields)
        with source.blame():
            instance = Decomposition(**fields, blocks=blocks)
        if dec is None:
            found = "{blocks} blocks and {linking_rows} linking rows".format(**instance.structure())
            source.warn(f"there is no .dec file, so a structure was proposed: {found}; --write-dec saves it")
    if write_dec is not None:
        check_writable(write_dec)
        if os.path.exists(write_dec) and os.path.samefile(write_dec, path):
            raise source.error("--write-dec names the model's own file")
        write_atomically(write_dec, instance.to_dec())
    return instance


def _beside(path: str) -> str | None:
    # python-mip adds `.mps.gz` to the name that it is given.
    stem = re.sub(r"(\.(mps|lp)){0,2}(\.gz)?$", "", path, count=1, flags=re.IGNORECASE)
    return next(
        filter(os.path.isfile, (stem + end for suffix in SUFFIXES for end in (suffix, suffix + ".gz", suffix.upper()))),
        None,
    )

"""MPS and LP files, which HiGHS reads, with their `.dec` files."""

import os
import re
import tempfile
from typing import Annotated, Any

import highspy

from cgcore._files import write_atomically
from cgcore.decomposition import Decomposition
from cgcore.decomposition._compact import fields_of_highs
from cgcore.formats._dec import read_dec
from cgcore.formats._flags import Encoding
from cgcore.formats._source import Path, Source
from cgcore.problems.base import Flag

_Dec = Annotated[str | None, Flag("the .dec file; by default the one beside the model, or else a proposed structure")]
_WriteDec = Annotated[str | None, Flag("write the block structure to this .dec file")]


def read_decomposition(
    path: Path, *, dec: _Dec = None, write_dec: _WriteDec = None, encoding: Encoding = None
) -> Decomposition:
    source = Source(path, encoding)
    if source.is_json:
        if dec is not None:
            raise source.error("a JSON instance holds its own blocks, so --dec does not apply")
        instance = source.json_instance(Decomposition)
    else:
        fields = _read_model(source)
        dec = _beside(source.path) if dec is None else dec
        blocks = None if dec is None else read_dec(Source(dec, encoding), fields["row_names"] or [])
        with source.blame():
            instance = Decomposition(**fields, blocks=blocks)
        if dec is None:
            found = "{blocks} blocks and {linking_rows} linking rows".format(**instance.structure())
            source.warn(f"there is no .dec file, so a structure was proposed: {found}; --write-dec saves it")
    if write_dec is not None:
        if os.path.exists(write_dec) and os.path.samefile(write_dec, path):
            raise source.error("--write-dec names the model's own file")
        write_atomically(write_dec, instance.to_dec())
    return instance


def _beside(path: str) -> str | None:
    stem = re.sub(r"(\.(mps|lp))?(\.gz)?$", "", path, count=1, flags=re.IGNORECASE)
    return next((stem + end for end in (".dec", ".dec.gz", ".DEC") if os.path.isfile(stem + end)), None)


def _read_model(source: Source) -> dict[str, Any]:
    """HiGHS gets a clean copy: it goes by the suffix, knows no encodings, and accepts a file that was cut short."""
    statements = [text.split("\\")[0].strip().upper() for _, text in source.lines if text[0] not in "*\\"]
    is_mps = "ROWS" in statements and "COLUMNS" in statements
    if not is_mps and not re.match(r"M(IN|AX)", statements[0] if statements else ""):
        raise source.error(
            "this is neither an MPS file, with ROWS and COLUMNS, nor an LP file, which starts with its sense"
        )
    if not (("ENDATA" in statements) if is_mps else statements[-1].split()[-1:] == ["END"]):
        raise source.error(f"{'ENDATA' if is_mps else 'End'} is missing; is the file cut short?", source.lines[-1][0])
    highs, complaints = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.cbLogging.subscribe(lambda event: complaints.append(" ".join(event.message.split())))
    with tempfile.TemporaryDirectory() as folder:
        copy = os.path.join(folder, "model.mps" if is_mps else "model.lp")
        with open(copy, "w", encoding="utf-8") as file:
            file.write(source.text + "\n")
        status = highs.readModel(copy)
    complaints = [text.replace(copy, "the file") for text in complaints if text.startswith(("ERROR", "WARNING"))]
    # HiGHS only warns when it drops an entry for an unknown row or a repeated one, and that changes the model.
    fatal = [text for text in complaints if re.search("ERROR|not defined|duplicate|same name", text, re.IGNORECASE)]
    if status == highspy.HighsStatus.kError or fatal:
        raise source.error(
            f"HiGHS cannot read it: {(fatal or complaints or ['no reason given'])[0].split(': ', 1)[-1]}"
        )
    with source.blame():
        fields = fields_of_highs(highs)
    # PuLP writes the sense as a comment.
    if is_mps and re.search(r"^\*SENSE:\s*MAX", source.text[:200], re.IGNORECASE | re.MULTILINE):
        fields["maximize"] = True
    return fields

"""MPS and LP text, prepared so that HiGHS reads the model that its writer meant, or else refused."""

import os
import re
import tempfile
from collections import Counter
from typing import Any

import highspy
import numpy as np

from cgcore.problems.decomposition._mps_text import plain_mps
from cgcore.toolkit import Source
from cgcore.toolkit.linear import fields_of_highs

# HiGHS only warns when it drops a constant, a repeated entry or one for an unknown row, and that changes the model.
_FATAL = re.compile(r"^ERROR|not defined|has duplicate|same name|constant .* is ignored")
_LP_SECTION = re.compile(
    r"bin(ary|aries)?|gen(erals?)?|int(egers?)?|bounds?|semi(s|-continuous)?|sos|end", re.IGNORECASE
)
# The least size below which HiGHS can be told to drop entries.
_SMALLEST_ENTRY = 1e-12


def read_model(source: Source, maximize: bool | None) -> dict[str, Any]:
    """The fields of a Decomposition, but for `blocks`. `maximize` overrides the file's sense."""
    statements = [text.split("\\")[0].strip().upper() for _, text in source.lines if text[0] not in "*\\"]
    is_mps = "ROWS" in statements and "COLUMNS" in statements
    if not is_mps and not re.match(r"M(IN|AX)", statements[0] if statements else ""):
        raise source.error(
            "this is neither an MPS file, with ROWS and COLUMNS, nor an LP file, which starts with its sense"
        )
    if not (("ENDATA" in statements) if is_mps else statements[-1].split()[-1:] == ["END"]):
        raise source.error(f"{'ENDATA' if is_mps else 'End'} is missing; is the file cut short?", source.lines[-1][0])
    text, stated, true_names = plain_mps(source) if is_mps else (source.text, None, {})
    fields = _through_highs(source, text, ".mps" if is_mps else ".lp")
    for kind in ("variable_names", "row_names"):
        fields[kind] = fields[kind] and [true_names.get(name, name) for name in fields[kind]]
    for name, count in Counter(fields["row_names"] or ()).most_common(1):
        if count > 1:
            places = [number for number, line in source.lines if re.search(rf"(^|\s){re.escape(name)}\s*(:|$)", line)]
            raise source.error(
                f"{count} rows are called {name!r:.40}; give each its own name", max(places, default=None)
            )
    if not is_mps:
        _limit_binaries(source, fields)
    if maximize is None:
        maximize = stated
    if maximize is not None:
        fields["maximize"] = maximize
    elif is_mps and any(statement.split() == ["N", "OBJROW"] for statement in statements):
        source.warn(
            "python-mip and CBC leave the sense out of an MPS file, so it is minimised; "
            "--maximize or --no-maximize settles it"
        )
    return fields


def _limit_binaries(source: Source, fields: dict[str, Any]) -> None:
    """HiGHS lets the section Bounds widen a binary variable; other readers keep it binary."""
    listed, inside = set[str](), False
    for _, text in source.lines:
        words = text.split("\\")[0].split()
        if words and not re.search("[:<>=]", " ".join(words)) and _LP_SECTION.fullmatch(words[0]):
            inside, words = words[0].lower().startswith("bin"), words[1:]
        listed.update(words if inside else ())
    binary = np.array([name in listed for name in fields["variable_names"] or ()], np.bool_)
    if binary.any() and len(
        wide := np.flatnonzero(binary & fields["integer"] & ((fields["lower"] < 0) | (fields["upper"] > 1)))
    ):
        source.warn(
            f"the binary variable {fields['variable_names'][wide[0]]} has wider bounds, which were cut to 0 and 1"
        )
        fields["lower"][wide], fields["upper"][wide] = fields["lower"][wide].clip(0), fields["upper"][wide].clip(max=1)


def _through_highs(source: Source, text: str, suffix: str) -> dict[str, Any]:
    """HiGHS gets a clean copy: it goes by the suffix and knows no encodings."""
    highs, messages = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", _SMALLEST_ENTRY)
    highs.cbLogging.subscribe(lambda event: messages.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        copy = os.path.join(folder, "model" + suffix)
        with open(copy, "w", encoding="utf-8", errors="replace") as file:
            file.write(text + "\n")
        try:
            failed = highs.readModel(copy) == highspy.HighsStatus.kError
        except UnicodeDecodeError:  # it cut a name or its own complaint in the middle of a character
            raise source.error("HiGHS cannot read it, and stumbles over a name that is not ASCII") from None
    complaints = [message.replace(copy, "FILE") for message in messages if message.startswith(("ERROR", "WARNING"))]
    fatal = [complaint for complaint in complaints if _FATAL.search(complaint)]
    if failed or fatal:
        reason, line = _in_short((fatal or complaints or ["no reason given"])[0])
        raise source.error(f"HiGHS cannot read it: {reason}", line)
    if any("below tolerance" in complaint for complaint in complaints):
        raise source.error(
            "HiGHS cannot read coefficients of 1e-12 or less; remove them, or scale their rows or variables"
        )
    with source.blame():
        try:
            return fields_of_highs(highs)
        except UnicodeDecodeError:
            raise source.error("the fields of a fixed MPS file count bytes, so its names must be ASCII") from None


def _in_short(complaint: str) -> tuple[str, int | None]:
    """A message of HiGHS without its drawing of the line, and that line's number."""
    place = re.search(r"--> FILE:(\d+)", complaint)
    advice = re.search(r"= help: (.*)", complaint)
    reason = " ".join(complaint[: place.start() if place else 300].split()).split(": ", 1)[-1]
    return reason + (f"; {advice[1]}" if advice else ""), int(place[1]) if place else None

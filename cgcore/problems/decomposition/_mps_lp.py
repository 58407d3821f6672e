"""MPS and LP text, prepared so that HiGHS reads the model that its writer meant, or else refused."""

import os
import re
import tempfile
from typing import Any

import highspy

from cgcore.problems.decomposition._from_highs import fields_of_highs
from cgcore.toolkit import Source

_SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True, "MIN": False, "MINIMIZE": False, "MINIMISE": False}
_MARKER = re.compile("'(MARKER|INTORG|INTEND)'", re.IGNORECASE)
# HiGHS takes a line that starts with one of these for a heading, and skips the variables below it.
_RESERVED = ("NAME", "OBJSENSE")
# HiGHS only warns when it drops a constant, a repeated entry or one for an unknown row, and that changes the model.
_FATAL = re.compile(r"^ERROR|not defined|has duplicate|same name|constant .* is ignored")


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
    text, stated = _plain_mps(source) if is_mps else (source.text, None)
    fields = _through_highs(source, text, ".mps" if is_mps else ".lp")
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


def _plain_mps(source: Source) -> tuple[str, bool | None]:
    """The text with its keywords in capitals and its fields in place, and whether it says to maximise.

    The sense is taken out, since HiGHS overlooks some spellings of it.
    """
    lines = source.text.split("\n")
    section, stated, commented = "", None, None
    for number, text in source.lines:
        line, words = lines[number - 1], text.split()
        first = words[0].upper()
        if text.startswith("*"):
            if first.startswith("*SENSE:"):  # PuLP's way
                commented = _SENSES.get(text[7:].strip().upper())
            continue
        if section == "ENDATA":
            raise source.error("there is more text after ENDATA", number)
        if first in _SECTIONS and len(words) == 1:
            section, line = first, first
        elif first == "OBJSENSE" and (not section or len(words) <= 2):
            if len(words) > 1:
                stated = _sense(source, words[1], number)
            section, line = section if len(words) > 1 else first, ""
        elif section == "OBJSENSE":
            stated, section, line = _sense(source, text, number), "", ""
        elif not section:
            if first == "OBJNAME":
                raise source.error("OBJNAME is not supported; make the objective the first N row", number)
            line = line.replace(words[0], first, 1) if first == "NAME" else line
        elif section in ("ROWS", "BOUNDS"):
            line = line.replace(words[0], first, 1)
        elif section == "COLUMNS" and first in _RESERVED:
            raise source.error(f"HiGHS cannot read a variable called {words[0]!r}; rename it", number)
        elif "'" in line:
            line = _MARKER.sub(lambda match: match[0].upper(), line)
        lines[number - 1] = line
    return "\n".join(lines), commented if stated is None else stated


def _sense(source: Source, word: str, line: int) -> bool:
    if word.upper() not in _SENSES:
        raise source.error(f"OBJSENSE must be MIN or MAX, not {word!r:.40}", line)
    return _SENSES[word.upper()]


def _through_highs(source: Source, text: str, suffix: str) -> dict[str, Any]:
    """HiGHS gets a clean copy: it goes by the suffix and knows no encodings."""
    highs, messages = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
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
        source.warn("coefficients of 1e-9 or less were dropped; scale their rows or variables if they matter")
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

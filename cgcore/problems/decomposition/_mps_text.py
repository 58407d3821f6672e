"""MPS text, rewritten so that HiGHS reads the model that its writer meant."""

import re
from typing import NamedTuple

from cgcore.toolkit import Source, to_number

_SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_SENSES = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True, "MIN": False, "MINIMIZE": False, "MINIMISE": False}
_MARKER = re.compile("'(MARKER|INTORG|INTEND)'", re.IGNORECASE)
# HiGHS takes a line that starts with one of these for a heading, whatever follows, and skips the data below it.
_RESERVED = ("NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION")
# Sections that HiGHS reads, or refuses by name.
_NONLINEAR = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS")


class PlainMps(NamedTuple):
    """`maximize` is None if the file does not say. `true_names` undoes the renaming of names that HiGHS misreads."""

    text: str
    maximize: bool | None
    true_names: dict[str, str]


def plain_mps(source: Source) -> PlainMps:
    """The text with its keywords in capitals and its fields in place; the sense is taken out and returned."""
    lines, aliases = source.text.split("\n"), _aliases(source)
    section, stated, commented = "", None, None
    resumed, rows, sets = "", set[str](), dict[str, str]()
    for number, text in source.lines:
        line, words = lines[number - 1], text.split()
        first, is_heading = words[0].upper(), not line[0].isspace() and len(words) <= 2
        if text.startswith("*"):
            if first.startswith("*SENSE:"):  # PuLP's way
                commented = _SENSES.get(text[7:].strip().upper())
            continue
        if section == "ENDATA":
            raise source.error("there is more text after ENDATA", number)
        if first in _SECTIONS and len(words) == 1:
            section, line = first, first
        elif first.startswith("OBJSEN") and (not section or len(words) <= 2):
            if len(words) > 1:
                stated = _sense(source, words[1], number)
            resumed, section, line = section, section if len(words) > 1 else "OBJSENSE", ""
        elif section == "OBJSENSE":
            stated, section, line = _sense(source, text, number), resumed, ""
        elif first in _SENSES and len(words) == 1:
            stated, line = _SENSES[first], ""
        elif not section:
            if first == "OBJNAME":
                raise source.error("OBJNAME is not supported; make the objective the first N row", number)
            line = line.replace(words[0], first, 1) if first == "NAME" else line
        elif first in _NONLINEAR and is_heading:
            section = first
        elif first == "LAZYCONS" and section == "ROWS" and len(words) == 1:  # rows like any other
            line = ""
        elif len(words) == 1 and section in _SECTIONS:
            raise source.error(f"the section {text!r:.40} is not supported", number)
        else:
            if section in ("ROWS", "BOUNDS"):
                line = line.replace(words[0], first, 1)
                rows.update(words[1:] if section == "ROWS" else ())
            elif _MARKER.search(line):
                line = _MARKER.sub(lambda match: match[0].upper(), line)
            elif section in _SECTIONS:
                _check_entries(source, section, words, rows, number)
                if section != "COLUMNS" and len(words) % 2 and sets.setdefault(section, words[0]) not in (words[0], ""):
                    source.warn(f"{section} holds several sets; all of them apply", number)
                    sets[section] = ""
            if aliases:
                line = re.sub(r"\S+", lambda match: aliases.get(match[0], match[0]), line)
        lines[number - 1] = line
    true_names = {alias: name for name, alias in aliases.items()}
    return PlainMps("\n".join(lines), commented if stated is None else stated, true_names)


def _aliases(source: Source) -> dict[str, str]:
    """For each reserved word that starts a data line, a free name of the same length."""
    starts = (words[0] for _, text in source.lines if len(words := text.split()) > 2)
    aliases: dict[str, str] = {}
    for name in sorted({word for word in starts if word.upper() in _RESERVED}):
        free = (alias for count in range(1000) if (alias := f"~{count}".ljust(len(name), "~")) not in source.text)
        aliases[name] = next(alias for alias in free if alias not in aliases.values())
    return aliases


def _check_entries(source: Source, section: str, words: list[str], rows: set[str], line: int) -> None:
    """HiGHS skips a row's name that has no value behind it."""
    unpaired = section == "COLUMNS" and len(words) in (2, 4) and rows.issuperset(words[1::2])
    if unpaired or (words[-1] in rows and to_number(words[-1]) is None):
        raise source.error(f"the value for the row {words[-1]!r:.40} is missing", line)


def _sense(source: Source, word: str, line: int) -> bool:
    if word.upper() not in _SENSES:
        raise source.error(f"OBJSENSE must be MIN or MAX, not {word!r:.40}", line)
    return _SENSES[word.upper()]

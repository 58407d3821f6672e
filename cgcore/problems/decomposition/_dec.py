"""The `.dec` file, which names the rows of each block."""

from collections.abc import Sequence

import numpy as np

from cgcore.toolkit import Ints, Source, Tokens

_SETTINGS = ("PRESOLVED", "CONSDEFAULTMASTER", "INCOMPLETE")
_VARIABLE_LISTS = ("BLOCKVARS", "MASTERVARS", "LINKINGVARS")


def read_dec(source: Source, row_names: Sequence[str]) -> Ints:
    """The block of each row, -1 for a linking row."""
    source.refuse_debris()
    tokens = Tokens(source, [(number, kept) for number, text in source.lines if (kept := text.split("\\")[0].strip())])
    rows = {name: row for row, name in enumerate(row_names)}
    by_case: dict[str, list[int]] = {}
    for name, row in rows.items():
        by_case.setdefault(name.casefold(), []).append(row)
    homes: dict[int, int] = {}
    count, block, listed, skipping = None, None, set(), False
    while tokens.remaining:
        (word,) = tokens.take(1, "a name")
        keyword = word.upper() if word.isupper() or word not in rows else ""
        if keyword in _SETTINGS:
            tokens.integer(word, low=0, high=1)
        elif keyword == "NBLOCKS":
            count = tokens.integer("NBLOCKS", low=0)
        elif keyword in ("BLOCK", "BLOCKCONSS"):
            if count is None:
                raise tokens.error("NBLOCKS must come before the first BLOCK")
            block, skipping = tokens.integer("the block's number", low=0, high=count), False
            if block in listed:
                raise tokens.error(f"block {block} is listed twice")
            listed.add(block)
        elif keyword in ("MASTERCONSS", "MASTERCONS"):
            block, skipping = -1, False
        elif keyword in _VARIABLE_LISTS:  # where a variable belongs follows from its rows
            skipping = True
        elif not skipping:
            if block is None:
                raise tokens.error(f"{word!r:.60} is no keyword, and stands before any BLOCK")
            matches = [rows[word]] if word in rows else by_case.get(word.casefold(), [])
            if len(matches) != 1:
                raise tokens.error(f"the model has no row {word!r:.80}")
            if (home := homes.get(matches[0])) is not None:
                places = (
                    f"both in {_place(home)} and in {_place(block)}" if home != block else f"twice in {_place(block)}"
                )
                raise tokens.error(f"the row {word!r:.80} is listed {places}")
            homes[matches[0]] = block
    if count is None:
        raise source.error("NBLOCKS is missing")
    if len(listed) != count:
        raise source.error(f"NBLOCKS is {count}, but {len(listed)} blocks are listed; is the file cut short?")
    blocks = np.full(len(row_names), -1)
    blocks[list(homes)] = list(homes.values())
    if empty := listed - set(homes.values()):
        raise source.error(f"block {min(empty)} has no rows")
    return blocks if 0 in listed else np.maximum(blocks - 1, -1)


def _place(block: int) -> str:
    return "MASTERCONSS" if block < 0 else f"block {block}"

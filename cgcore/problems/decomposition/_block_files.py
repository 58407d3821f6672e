"""The files that say which block each row is in: GCG's `.dec` and `.blk`, and DIP's `.block`."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from cgcore.toolkit import Ints, Source, Tokens

SUFFIXES = (".dec", ".blk", ".block")
_SETTINGS = ("PRESOLVED", "CONSDEFAULTMASTER", "INCOMPLETE")
_BLOCK, _LINKING_ROWS = re.compile("BLOCK(CONSS?)?"), re.compile("MASTERCONSS?")
_VARIABLE_LIST = re.compile("(BLOCK|MASTER|STATIC|LINKING)VARS?")


def read_blocks(source: Source, fields: dict[str, Any]) -> Ints:
    """The block of each row, -1 for a linking row. `fields` are those of the model's Decomposition."""
    source.refuse_debris()
    tokens = Tokens(source, [(number, kept) for number, text in source.lines if (kept := text.split("\\")[0].strip())])
    if tokens.words and all(word.isdecimal() for word in tokens.words):
        return _read_dip(tokens, fields["matrix"].shape[0])
    rows, variables = _Names(fields["row_names"] or (), "row"), _Names(fields["variable_names"] or (), "variable")
    of_variables = re.search(r"\.blk(\.gz)?$", source.path, re.IGNORECASE)
    if of_variables:
        return _blocks_of_variables(_read_lists(tokens, variables, rows), fields["matrix"])
    blocks = np.full(fields["matrix"].shape[0], -1)
    homes: dict[int, int] = {}
    for block, row, position in _read_lists(tokens, rows, rows):
        if (home := homes.get(row)) is not None:
            places = f"both in {_place(home)} and in {_place(block)}" if home != block else f"twice in {_place(block)}"
            raise tokens.error(f"the row {tokens.words[position]!r:.80} is listed {places}", position)
        blocks[row] = homes[row] = block
    return blocks if 0 in homes.values() else np.maximum(blocks - 1, -1)


class _Names:
    def __init__(self, names: Sequence[str], kind: str) -> None:
        self.kind, self.exact = kind, {name: at for at, name in enumerate(names)}
        self._by_case: dict[str, list[int]] = {}
        for name, at in self.exact.items():
            self._by_case.setdefault(name.casefold(), []).append(at)

    def find(self, word: str) -> int | None:
        matches = [self.exact[word]] if word in self.exact else self._by_case.get(word.casefold(), [])
        return matches[0] if len(matches) == 1 else None


def _read_lists(tokens: Tokens, members: _Names, rows: _Names) -> list[tuple[int, int, int]]:
    """For each listed name: its block or -1, its number in the model, and its position among the tokens."""
    found, listed = [], set()
    count, block, skipping = None, None, False
    while tokens.remaining:
        (word,) = tokens.take(1, "a name")
        keyword = word.upper() if word.isupper() or (word not in rows.exact and word not in members.exact) else ""
        if keyword in _SETTINGS:
            tokens.integer(word, low=0, high=1)
        elif keyword == "NBLOCKS":
            count = tokens.integer("NBLOCKS", low=0)
        elif _BLOCK.fullmatch(keyword):
            if count is None:
                raise tokens.error("NBLOCKS must come before the first BLOCK")
            block, skipping = tokens.integer("the block's number", low=0, high=count), False
            listed.add(block)
        elif _LINKING_ROWS.fullmatch(keyword):
            block, skipping = -1, False
        elif _VARIABLE_LIST.fullmatch(keyword):  # where a variable belongs follows from its rows
            skipping = True
        elif block is None and not skipping:
            if count is not None or members.find(word) is not None:  # other text before the lists is a title
                raise tokens.error(f"{word!r:.60} is no keyword, and stands before any BLOCK")
        elif block is not None and not skipping:
            names = rows if block < 0 else members
            if (number := names.find(word)) is None:
                raise tokens.error(f"the model has no {names.kind} {word!r:.80}")
            found.append((block, number, tokens.position - 1))
    if count is None:
        raise tokens.source.error("NBLOCKS is missing")
    if len(listed) > count:
        raise tokens.source.error(f"NBLOCKS is {count}, but {len(listed)} blocks are listed")
    if (filled := len({block for block, _, _ in found if block >= 0})) < count:
        tokens.source.warn(f"NBLOCKS is {count}, but only {filled} blocks list anything; is the file cut short?")
    return found


def _place(block: int) -> str:
    return "MASTERCONSS" if block < 0 else f"block {block}"


def _blocks_of_variables(listed: list[tuple[int, int, int]], matrix: Any) -> Ints:
    """A row is in a block if all its variables are, and it is not listed as linking."""
    homes: dict[int, set[int]] = {}
    for block, variable, _ in listed:
        if block >= 0:
            homes.setdefault(variable, set()).add(block)
    matrix, linking = matrix.tocsr(), {row for block, row, _ in listed if block < 0}
    blocks = np.full(matrix.shape[0], -1)
    for row in set(range(len(blocks))) - linking:
        variables = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]].tolist()
        if variables and (shared := set.intersection(*(homes.get(variable, set()) for variable in variables))):
            blocks[row] = min(shared)
    return blocks if 0 in blocks else np.maximum(blocks - 1, -1)


def _read_dip(tokens: Tokens, row_count: int) -> Ints:
    """Pairs `block row`, or for each block `block count` and that many rows; both count from 0."""
    numbers = tokens.integers(tokens.remaining, "a block or a row", low=0).tolist()
    readings = {"pairs": _as_pairs(numbers), "lists": _as_lists(numbers)}
    fitting = {
        name: dict(pairs)
        for name, pairs in readings.items()
        if pairs and len(dict(pairs)) == len(pairs) and max(max(pair) for pair in pairs) < row_count
    }
    if len(fitting) == 2 and fitting["pairs"] != fitting["lists"]:
        # Pairs stand one to a line, which a list of rows does only by chance.
        in_twos = all(len(text.split()) == 2 for _, text in tokens.source.lines)
        if in_twos and len(fitting["lists"]) > 2 * len(set(fitting["lists"].values())):
            del fitting["lists"]
        elif not in_twos:
            del fitting["pairs"]
        else:
            raise tokens.source.error("this reads both as pairs `block row` and as lists of rows; use a .dec file")
    if not fitting:
        raise tokens.source.error(
            f"this is neither pairs `block row` nor lists `block count rows...` that name each of the model's "
            f"{row_count} rows, from 0, at most once"
        )
    blocks, homes = np.full(row_count, -1), next(iter(fitting.values()))
    blocks[list(homes)] = list(homes.values())
    return blocks


def _as_pairs(numbers: list[int]) -> list[tuple[int, int]]:
    return [] if len(numbers) % 2 else list(zip(numbers[1::2], numbers[::2], strict=True))


def _as_lists(numbers: list[int]) -> list[tuple[int, int]]:
    pairs, blocks, at = [], set(), 0
    while at < len(numbers):
        if at + 2 > len(numbers) or numbers[at] in blocks or (end := at + 2 + numbers[at + 1]) > len(numbers):
            return []
        blocks.add(numbers[at])
        pairs += [(row, numbers[at]) for row in numbers[at + 2 : end]]
        at = end
    return pairs

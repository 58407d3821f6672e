"""All that a release made public still works: its names, their parameters, the command's flags and its JSON keys."""

import dataclasses
import importlib
import json
from pathlib import Path

import pytest

from tests.released import interface

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def pinned(part):
    return [(key, value) for release in RELEASES for key, value in release[part].items()]


def accepts_old_calls(old, new):
    """Positions and names stay, defaults stay, and what is new has a default."""
    old_positional, new_positional = ([name for name, kind, _ in side if kind in POSITIONAL] for side in (old, new))
    now = {name: (kind, default) for name, kind, default in new}
    kept = all(name in now and now[name][1] >= default for name, kind, default in old if not kind.startswith("VAR"))
    open_ended = {kind for _, kind, _ in old if kind.startswith("VAR")} <= {kind for _, kind, _ in new}
    known = {name for name, _, _ in old}
    optional = all(default or kind.startswith("VAR") for name, kind, default in new if name not in known)
    return new_positional[: len(old_positional)] == old_positional and kept and open_ended and optional


def fault_of(place, parameters):
    module, _, path = place.partition(":")
    name, _, member = path.partition(".")
    target = getattr(importlib.import_module(module), name)
    if member:
        if dataclasses.is_dataclass(target) and member in {field.name for field in dataclasses.fields(target)}:
            return None
        target = getattr(target, member)
    now = interface.parameters_of(target) if parameters is not None else None
    return (
        None if parameters is None or accepts_old_calls(parameters, now) else f"{place} takes {now}, not {parameters}"
    )


def test_every_name_and_parameter_is_kept():
    assert len(pinned("names")) > 500
    assert [fault for place, parameters in pinned("names") if (fault := fault_of(place, parameters))] == []


def test_a_changed_signature_is_noticed():
    old = [["a", "POSITIONAL_OR_KEYWORD", False], ["b", "KEYWORD_ONLY", True]]
    assert accepts_old_calls(old, [*old, ["c", "KEYWORD_ONLY", True]])
    assert not accepts_old_calls(old, [*old, ["c", "KEYWORD_ONLY", False]])
    assert not accepts_old_calls(old, old[:1])
    assert not accepts_old_calls(old, [["z", "POSITIONAL_OR_KEYWORD", True], *old])


def test_every_flag_is_kept():
    for words, flags in pinned("flags"):
        assert set(flags) <= set(interface.flags(*words.split())), words


@pytest.mark.parametrize(("problem", "keys"), pinned("keys"), ids=[problem for problem, _ in pinned("keys")])
def test_every_json_key_is_kept(problem, keys):
    assert set(keys) <= set(interface.result_keys(problem, HERE / "stored" / f"{problem}.json"))

"""Shows the docstrings' aligned `name:  meaning` lines as lists in the API reference."""

import re
from typing import Any

import griffe

_ENTRY = re.compile(r"^(\w+(?:, \w+)*): +(?=\S)", re.MULTILINE)


class ArgumentLists(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is not None:
            obj.docstring.value = "\n\n".join(map(_as_list, obj.docstring.value.split("\n\n")))


def _as_list(paragraph: str) -> str:
    if not _ENTRY.match(paragraph):
        return paragraph
    return re.sub(r"\n +", " ", _ENTRY.sub(r"- **\1**: ", paragraph))

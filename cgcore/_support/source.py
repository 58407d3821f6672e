"""The one decoder under all readers: a path becomes clean text, whoever saved it."""

from __future__ import annotations

import codecs
import gzip
import io
import json
import os
import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Protocol, Self, TypeVar

from cgcore.errors import InputError, InputWarning

MAX_BYTES = 128 * 2**20
MAX_JSON_DEPTH = 32

Path = str | os.PathLike[str]


class _FromDict(Protocol):
    @classmethod
    def from_dict(cls, document: dict[str, Any]) -> Self: ...


InstanceType = TypeVar("InstanceType", bound=_FromDict)

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Bytes that are not UTF-8 are read one by one, so a file that two editors saved keeps all its letters.
_STRAY = re.compile("[\udc80-\udcff]")
_JSON_START = re.compile(r"(?:\s++|(?://|#).*+|/\*(?s:.*?)\*/)*+\{")
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class FileError(InputError):
    """An InputError whose message already names the file."""


class Source:
    """A file's content, unpacked if gzipped. `encoding` overrides what the content suggests."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"a path is needed, not {path!r:.40}")
        if not isinstance(encoding, str | None):
            raise InputError(f"encoding must be a name, not {encoding!r:.40}")
        self.path = os.fspath(path)
        self._encoding = encoding
        self._debris_line: int | None = None
        try:
            with open(path, "rb") as file:
                self.data = self._limited(file)
            if self.data.startswith(b"\x1f\x8b"):
                self.data = self._limited(gzip.GzipFile(fileobj=io.BytesIO(self.data)))
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise self.error("the gzip data is damaged or cut short") from None
        except FileError:
            raise
        except (OSError, ValueError) as error:
            raise self.error(getattr(error, "strerror", None) or str(error)) from None

    def _limited(self, file: io.BufferedIOBase) -> bytes:
        chunks, size = [], 0
        while chunk := file.read(2**20):
            size += len(chunk)
            if size > MAX_BYTES:
                raise self.error(f"the content is larger than the limit of {MAX_BYTES >> 20} MiB")
            chunks.append(chunk)
        return b"".join(chunks)

    def error(self, message: str, line: int | None = None) -> FileError:
        """An error to raise that names this file and, from 1, the line."""
        if self._debris_line is not None:
            message += f" (a NUL or Ctrl-Z in line {self._debris_line} ends the text)"
        return FileError(f"{self.path}{'' if line is None else f', line {line}'}: {message}")

    def warn(self, message: str, line: int | None = None) -> None:
        """Issue an InputWarning that names this file and line."""
        warnings.warn(str(self.error(message, line)), InputWarning, stacklevel=3)

    @contextmanager
    def blame(self) -> Iterator[None]:
        """Put the file's name before any InputError raised inside, such as an instance's own checks."""
        try:
            yield
        except FileError:
            raise
        except InputError as error:
            raise self.error(str(error)) from None

    @cached_property
    def text(self) -> str:
        """The text with `\\n` line ends, up to the first NUL or Ctrl-Z: old tools leave debris behind those."""
        text, *behind = re.split("[\0\x1a]", self._decode(), maxsplit=1)
        text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if behind and behind[0].strip("\0\x1a \t\r\n"):
            self._debris_line = text.count("\n") + 1
        if not text.strip():
            raise self.error("the file is empty")
        if _STRAY.search(text):
            self.warn("the text is not UTF-8, so it was read as Windows-1252; --encoding names another code page")
            return text.translate(_WINDOWS_1252)
        return text

    def refuse_debris(self) -> None:
        """For a layout that states no count: what follows a NUL may be the rest of the instance."""
        if self.text and self._debris_line is not None:
            raise self.error("there is more data after the end of the text; remove it, or the character")

    def _decode(self) -> str:
        data = self.data
        encoding = self._encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
        if encoding is None and len(data) >= 4 and 0 in data[:2] and 0 in data[2:4]:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        if encoding in ("utf-16", "utf-16-le", "utf-16-be") and len(data) % 2 and data[-1] in b"\0\x1a":
            data = data[:-1]
        if encoding is None:
            return data.decode("utf-8", "surrogateescape")
        try:
            return data.decode(encoding)
        except LookupError:
            raise self.error(f"the encoding {encoding!r} is unknown") from None
        except ValueError:
            raise self.error(f"the content is not valid {encoding}") from None

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """The lines that are not blank, stripped, each with its number from 1."""
        return [(number, text) for number, line in enumerate(self.text.split("\n"), 1) if (text := line.strip())]

    @property
    def is_json(self) -> bool:
        """Whether the text starts as a JSON object."""
        return _JSON_START.match(self.text) is not None

    def json(self) -> Any:
        """The parsed JSON; a repeated key is refused."""
        depth = 0
        for bracket in re.sub(r'"(?:[^"\\]|\\.)*+"?|[^\[\]{}"]+', "", self.text):
            depth += 1 if bracket in "[{" else -1
            if depth > MAX_JSON_DEPTH:
                raise self.error(f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH}")
        try:
            return json.loads(self.text, object_pairs_hook=self._without_repeats)
        except json.JSONDecodeError as error:
            if self.text.startswith(("//", "/*", "#"), error.pos):
                raise self.error("this is JSON, which allows no comment; remove it", error.lineno) from None
            raise self.error(f"invalid JSON: {error.msg}", error.lineno) from None
        except FileError:
            raise
        except ValueError as error:
            raise self.error(f"invalid JSON: {error}") from None

    def _without_repeats(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        document: dict[str, Any] = {}
        for key, value in pairs:
            if key in document:
                raise self.error(f"the key {key!r:.40} appears twice")
            document[key] = value
        return document

    def json_instance(self, kind: type[InstanceType]) -> InstanceType:
        """An instance of this class from the file's JSON form."""
        with self.blame():
            return kind.from_dict(self.json())

    def pick(self, names: Sequence[str], instance: int | str | None) -> int:
        """The position, from 0, of the instance that the user chose by number (from 1) or by name."""
        if instance is None and len(names) == 1:
            return 0
        if instance is not None:
            wanted = " ".join(str(instance).split()).casefold()
            if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
                return int(wanted) - 1
            for position, name in enumerate(names):
                if " ".join(name.split()).casefold() == wanted:
                    return position
        listed = ", ".join(
            str(number) if name in ("", str(number)) else f"{number} ({' '.join(name.split())})"
            for number, name in enumerate(names[:30], 1)
        )
        problem = f"holds {len(names)} instances" if instance is None else f"has no instance {instance!r}"
        more = f", ... {len(names)}" if len(names) > 30 else ""
        raise self.error(f"the file {problem}; choose with --instance: {listed}{more}")

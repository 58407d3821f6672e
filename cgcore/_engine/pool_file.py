"""The file that holds a pool and its duals: a NumPy `.npz` archive of plain arrays, never a pickle."""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from cgcore._support import checks
from cgcore._support.arrays import Floats
from cgcore._support.files import write_atomically
from cgcore.columns import Columns
from cgcore.errors import InputError
from cgcore.model import Model

VERSION = 1
MAX_BYTES = 2**31
_ARRAYS = ("costs", "starts", "rows", "values", "blocks", "original_starts", "originals", "original_values", "rays")


def _shape(model: Model) -> list[int]:
    return [model.row_count, model.block_count, model.originals]


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a payload holds a {type(value).__name__}")


def save(path: str | os.PathLike[str], model: Model, columns: Columns, duals: Floats, payloads: bool) -> None:
    try:
        text = json.dumps(columns.payloads if payloads else None, default=_as_json)
    except (TypeError, ValueError) as error:
        raise InputError(f"payloads are saved as JSON, but {error}; payloads=False leaves them out") from None
    arrays: dict[str, Any] = {name: getattr(columns, name) for name in _ARRAYS}
    content = io.BytesIO()
    encoded = np.frombuffer(text.encode(), np.uint8)
    np.savez_compressed(content, version=VERSION, shape=_shape(model), duals=duals, payloads=encoded, **arrays)
    write_atomically(path, content.getvalue())


def load(path: str | os.PathLike[str], model: Model) -> tuple[Columns, Floats]:
    try:
        with open(os.fspath(path), "rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            assert archive.zip is not None
            if sum(member.file_size for member in archive.zip.infolist()) > MAX_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_BYTES >> 30} GiB")
            if (version := archive["version"].item()) != VERSION:
                raise InputError(f"format version {version} is unknown; this release reads version {VERSION}")
            if (shape := archive["shape"].tolist()) != _shape(model):
                template = "{} rows, {} blocks and {} originals"
                raise InputError(f"it is for {template.format(*shape)}, not {template.format(*_shape(model))}")
            columns = Columns(
                **{name: archive[name] for name in _ARRAYS}, payloads=json.loads(archive["payloads"].tobytes())
            )
            return model._checked(columns), checks.floats(archive["duals"], "duals", (model.row_count,))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, RecursionError):
        raise InputError(f"{path}: this is no saved pool, or it is damaged") from None

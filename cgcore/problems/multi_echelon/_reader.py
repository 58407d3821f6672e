"""Multi-echelon lot sizing has no published layout, only its JSON form."""

from cgcore.problems.base import Encoding
from cgcore.problems.multi_echelon._instance import MultiEchelon
from cgcore.toolkit import Path, Source


def read_multi_echelon(path: Path, *, encoding: Encoding = None) -> MultiEchelon:
    """The JSON form, as `cgcore generate multi-echelon` writes it."""
    source = Source(path, encoding)
    if not source.is_json:
        raise source.error("multi-echelon reads only JSON; `cgcore generate multi-echelon` writes an example")
    return source.json_instance(MultiEchelon)

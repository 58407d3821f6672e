"""Routes on a map."""

from cgcore.problems._routing.picture import PICTURE

__all__ = ["PICTURE"]

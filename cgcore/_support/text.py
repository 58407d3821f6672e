"""Text that is safe to show."""

import unicodedata


def printable(text: str) -> str:
    """`text` with control characters escaped, so that a label cannot steer a terminal."""
    return "".join(ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs") else char for char in text)

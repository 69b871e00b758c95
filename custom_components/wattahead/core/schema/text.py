"""A file's bytes as text."""

from __future__ import annotations

import json
import re

# Western text has few accented letters in a row, and none that also make a UTF-8 sequence.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]")


def decoded(data: bytes) -> str | None:
    """The text in UTF-8, UTF-16, UTF-32 or Windows-1252. None if it is in none of them."""
    likely: str = json.detect_encoding(data)
    for encoding in [likely, "cp1252"] if likely == "utf-8" and not _NOT_WESTERN.search(data) else [likely]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff")
    return None

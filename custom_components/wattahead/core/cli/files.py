"""Reads the command's input files, in any common encoding, or says why it cannot."""

from __future__ import annotations

import json
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any, NoReturn

from ..errors import quote
from ..schema.text import decoded

LARGEST_FILE_MB = 32
MAX_ITEMS = 2_500_000  # keys and values, counted by their punctuation: parsing more would take many seconds
DEEPEST_NESTING = 64
STANDARD_INPUT = "-"

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")
_STRING_OR_CONSTANT = re.compile(r'"(?:[^"\\]++|\\.)*+"|(-?Infinity|NaN)')
_HINTS = (  # each is tried on the text from where the parser stopped
    (r"\Z", "the file ends too soon"),
    (r"//|/\*|#", "JSON has no comments"),
    (r"['‘’“”„]", 'use straight double quotes (")'),
    (r"```", "remove the lines of backticks around it"),
    (r"True|False|None", "write true, false and null in lower case"),
    (r"[\xa0\u200b\u202f\ufeff]", "there is an invisible character here; retype the space"),
    (r"[}\]]|,\s*[}\]]", "look for a comma after the last item, or a bracket that does not match"),
)


class FileError(Exception):
    """A file cannot be read; the message names it and the cause."""

    def __init__(self, path: str, cause: str) -> None:
        super().__init__(f"{'standard input' if path == STANDARD_INPUT else path}: {cause}")


def read_text(path: str) -> str:
    """The text of a file, or of standard input for "-", in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    data = _read_bytes(path)
    if (text := decoded(data)) is not None:
        return text
    if data.startswith(_WORKBOOKS):
        raise FileError(path, "is not text, but a workbook or an archive; unpack it, or save a table as CSV")
    raise FileError(path, "is not text, or its encoding is unknown; save it as plain text in UTF-8")


def read_json(path: str) -> Any:
    """The JSON in a file. Unlike `json.loads`, this refuses repeated keys, NaN and endless nesting."""
    text = read_text(path)
    if not text.strip():
        raise FileError(path, "is empty")
    if sum(map(text.count, (",", "[", "{", '":'))) > MAX_ITEMS:
        raise FileError(path, f"holds more than the limit of {MAX_ITEMS:,} keys and values")

    def refuse_constant(word: str) -> NoReturn:
        place = next(match.start() for match in _STRING_OR_CONSTANT.finditer(text) if match[1])
        raise json.JSONDecodeError(f"{word} is not a number", text, place)

    def refuse_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found = dict(pairs)
        if len(found) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            holder = quote(found["name"]) if "name" in found else "one object"
            raise FileError(path, f"the key {quote(key)} is given more than once in {holder}; keep one")
        return found

    too_deep = FileError(path, f"is nested more than {DEEPEST_NESTING} levels deep")
    try:
        document = json.loads(text, parse_constant=refuse_constant, object_pairs_hook=refuse_repeats)
    except json.JSONDecodeError as error:
        raise FileError(path, f"line {error.lineno}, column {error.colno}: {_explain(error)}") from None
    except ValueError:
        raise FileError(path, "holds a number with thousands of digits") from None
    except RecursionError:
        raise too_deep from None
    if _is_too_deep(document):
        raise too_deep
    return document


def _read_bytes(path: str) -> bytes:
    most = LARGEST_FILE_MB * 2**20
    try:
        if path == STANDARD_INPUT:
            data = sys.stdin.buffer.read(most + 1) if sys.stdin else b""
        elif Path(path).is_dir():
            raise FileError(path or "''", "is a folder, not a file")
        else:
            with Path(path).open("rb") as file:
                data = file.read(most + 1)
    except OSError as error:
        raise FileError(path, f"cannot be read: {error.strerror}") from None
    if len(data) > most:
        raise FileError(path, f"is larger than the limit of {LARGEST_FILE_MB} MB")
    return data


def _explain(error: json.JSONDecodeError) -> str:
    hints = [hint for pattern, hint in _HINTS if re.compile(pattern).match(error.doc, error.pos)]
    cause = re.sub(r"( starting)? at$", "", error.msg)
    return "; ".join([f"not valid JSON ({cause})", *hints[:1]])


def _is_too_deep(document: Any) -> bool:
    level: list[Any] = [[document]]
    for _ in range(DEEPEST_NESTING + 1):
        level = [
            item
            for holder in level
            for item in (holder.values() if type(holder) is dict else holder)
            if type(item) in (dict, list)
        ]
    return bool(level)

"""Words and numbers that are safe and easy to read on any terminal."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Mapping
from datetime import datetime
from typing import TextIO

LONGEST_NAME = 40
_HEADING_WIDTH = 12
_JOINERS = "\u200c\u200d"  # invisible, but part of ordinary Persian words and of emoji
_PLAIN_SIGNS = {"°": "", "…": "...", "·": "*", "²": "2", "−": "-", "–": "-"}


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that it cannot steer a terminal."""
    return "".join(
        sign if sign.isprintable() or sign in _JOINERS or unicodedata.category(sign) == "Zs" else ascii(sign)[1:-1]
        for sign in text
    )


def label(name: str) -> str:
    """A user's name for something, printable and short. The middle gives way: names often differ at the end."""
    half = LONGEST_NAME // 2
    return printable(name if len(name) <= LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}")


def encodable(text: str, stream: TextIO) -> str:
    """The text in characters that the stream's encoding has."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    lacking = {ord(sign): plain for sign, plain in _PLAIN_SIGNS.items() if not sign.encode(encoding, "ignore")}
    return text.translate(lacking).encode(encoding, "backslashreplace").decode(encoding)


def number(value: float, decimals: int = 2) -> str:
    """A number with fixed decimals, and no minus before a zero."""
    return f"{value:z.{decimals}f}"


def amount(value: float) -> str:
    """A size without trailing zeros, never rounded to nothing."""
    return f"{value:.2f}".rstrip("0").rstrip(".") if value >= 0.1 else f"{value:.2g}"


def moment(instant: str) -> str:
    """An instant of the plan as its local day and time, with seconds only where it has some."""
    time = datetime.fromisoformat(instant)
    return f"{time:%a} {time.day} {time:%b %H:%M}" + (f":{time:%S}" if time.second else "")


def money_in(currency: str | None) -> str:
    """The currency as it follows an amount of money, or nothing."""
    return f" {label(currency)}" if currency else ""


def headed(sections: Mapping[str, list[str]], width: int) -> str:
    """Each section's lines beside its heading, wrapped to `width`."""
    return "\n".join(
        textwrap.fill(
            line,
            width,
            initial_indent=("" if index else heading).ljust(_HEADING_WIDTH),
            subsequent_indent=" " * (_HEADING_WIDTH + 2),
        )
        for heading, lines in sections.items()
        for index, line in enumerate(lines)
    )

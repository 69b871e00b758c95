"""The words of a header: which column is meant, and which unit it names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

_MONEY = (
    r"eur|euro|usd|aud|nzd|cad|gbp|chf|dkk|nok|sek|pln|czk|huf|jpy|zar|inr|kr|zł|kč|[€£$¥]"
    r"|eurocent|cents?|cts?|c€|€c|c|¢|pence|p|rappen|rp|[øöo]re|snt|gr"
)
_UNIT = re.compile(
    rf"(?<![^\W_])(?:in )?(?:(?:(?P<money>{_MONEY}|k?g(?: ?co2(?:eq?)?)?)\.? ?(?:/|per |pro | )|/|per |pro ) ?"
    r"(?P<per>[km]?wh)|(?P<plain>[km]?wh?|k?va(?:rh?|h)?|°[cf]|%))(?![^\W_])|(?P<bare>/ ?[km]?wh|°[cf]|%)"
)
_SPELLED = re.compile(
    r"(?<![^\W_])(?:(k|m)(?:ilo|ega)?[ -]?)?w(?:atts?)?(?:[ ·*-]?(h)(?:ours?|rs?)?|(s)tunden?)?(?![^\W_])"
)
_CAMEL_UNIT = re.compile(r"(?<=[a-z])([kM]Wh?|K[wW]h?|(?<!k)Wh?)$")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PRICE_IN = re.compile(rf"(?:^| |[(\[])({_MONEY})[)\]]?$")


def fold(text: str) -> str:
    """The text without differences of case, spacing and underscores."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)))


def unit_in(text: str) -> str | None:
    """The unit in "Load (W)", "load_kwh" or "Price in ct per kWh". Of several, the last in brackets or at all."""
    folded = _short_units(text)
    found = list(_UNIT.finditer(folded))
    brackets = [range(*match.span()) for match in _BRACKETED.finditer(folded)]
    found = [match for match in found if any(match.start() in each for each in brackets)] or found
    if not found:
        return match[1] if (match := _PRICE_IN.search(folded)) else None
    last = found[-1]
    if last["per"]:
        money = last["money"] or next(iter(re.findall(rf"\b(?:{_MONEY})\b", folded[: last.start()])), "")
        return f"{money}/{last['per']}"
    return last["plain"] or last["bare"]


def matching(name: str, header: Sequence[str]) -> list[int]:
    """The columns that come nearest to the name: as written, else folded, else in another unit."""
    for key in (str.strip, fold, _letters):
        if found := [index for index, cell in enumerate(header) if cell.strip() and key(cell) == key(name)]:
            return found
    stem = _stem(name)
    return [index for index, cell in enumerate(header) if stem and _stem(cell) == stem and unit_in(cell)]


def _letters(text: str) -> str:
    return re.sub(r"[\s()\[\].:/*]|-(?=\w)", "", fold(text))


def _stem(text: str) -> str:
    return _letters(_UNIT.sub("", _short_units(text)))


def _short_units(text: str) -> str:
    """The folded text, with "kilowatt hours", "kW·h" and "k Wh" as "kwh"."""
    folded = fold(_CAMEL_UNIT.sub(r" \1", text))
    return _SPELLED.sub(lambda unit: f"{unit[1] or ''}w{'h' * bool(unit[2] or unit[3])}", folded)

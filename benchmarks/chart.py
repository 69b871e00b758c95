"""The times of each home as dots on a logarithmic scale, in SVG."""

from __future__ import annotations

import math
from collections.abc import Mapping
from html import escape

BARE, COLD, REPLAN, PEER = "Bare solve", "Wattahead, cold", "Wattahead, re-plan", "EMHASS, warm"
# Shapes differ as well as colours, for readers who cannot tell the colours apart.
MARKS = {
    REPLAN: '<circle r="5.5" fill="#009e73"/>',
    COLD: '<rect x="-5" y="-5" width="10" height="10" fill="#0072b2"/>',
    BARE: '<path d="M0-10V10" stroke="#24292f" stroke-width="2"/>',
    PEER: '<path d="M0-7 7 0 0 7-7 0Z" fill="#d55e00"/>',
}
WIDTH, LEFT, RIGHT, TOP, ROW, BOTTOM = 760, 110, 30, 76, 32, 36


def chart(seconds: Mapping[tuple[str, str], float]) -> str:
    """An SVG chart of times, by home and kind of solve."""
    homes = list(dict.fromkeys(home for home, _ in seconds))
    low, high = math.floor(math.log10(min(seconds.values()))), math.floor(math.log10(max(seconds.values()))) + 1
    base = TOP + ROW * len(homes)

    def x_of(time: float) -> float:
        return round(LEFT + (math.log10(time) - low) / (high - low) * (WIDTH - LEFT - RIGHT), 1)

    parts = [_text(16, 26, "Time for one plan (further left is faster)", 'font-size="15" font-weight="600"')]
    for index, kind in enumerate(kind for kind in MARKS if any(kind == shown for _, shown in seconds)):
        parts += [_mark(kind, LEFT + 160 * index, 52), _text(LEFT + 160 * index + 12, 56, kind)]
    for time in (10.0**power for power in range(low, high + 1)):
        parts.append(f'<path d="M{x_of(time)} {TOP}V{base}" stroke="#d0d7de"/>')
        label = f"{time:g} s" if time >= 1 else f"{1000 * time:g} ms"
        parts.append(_text(x_of(time), base + 20, label, 'text-anchor="middle"'))
    for index, home in enumerate(homes):
        y = TOP + ROW * (index + 0.5)
        parts.append(f'<path d="M{LEFT} {y}H{WIDTH - RIGHT}" stroke="#eaeef2"/>')
        parts.append(_text(LEFT - 14, y + 4, home, 'text-anchor="end"'))
        parts += [_mark(kind, x_of(seconds[home, kind]), y) for kind in MARKS if (home, kind) in seconds]
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{base + BOTTOM}"'
            f' viewBox="0 0 {WIDTH} {base + BOTTOM}"'
            ' role="img" font-family="system-ui, sans-serif" font-size="13" fill="#24292f">',
            "<title>Time for one plan, by home</title>",
            '<rect width="100%" height="100%" rx="6" fill="#fff"/>',
            *parts,
            "</svg>\n",
        ]
    )


def _mark(kind: str, x: float, y: float) -> str:
    return f'<g transform="translate({x} {y})">{MARKS[kind]}</g>'


def _text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" {style}>{escape(words)}</text>'

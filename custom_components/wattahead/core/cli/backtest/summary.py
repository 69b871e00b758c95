"""A backtest as text: a table, and then a summary."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from rich.cells import cell_len

from ..plan_json import ShortfallJson
from ..text import amount, headed, label, money_in, number, printable
from .result_json import BacktestJson, Bill, BillsJson
from .variants import Variant, written

_BILLS: dict[Bill, str] = {"rule_bill": "No planner", "bill": "Wattahead", "perfect_bill": "Foresight"}


def summary(result: BacktestJson, currency: str | None, width: int) -> str:
    """One site's bills by month, and its totals."""
    money, months = money_in(currency), result["months"]
    rows = [[f"{datetime.fromisoformat(month['month'] + '-01'):%b %Y}", *_cells(month)] for month in months]
    rows += [["All", *_cells(result)]] * (len(months) > 1)
    share, saved = result["share_of_perfect_saving"], result["rule_bill"] - result["bill"]
    # In a short run, foresight may have bought more for the days after it.
    earned = f", which is {share:.0%} of what perfect foresight saves" if share and 0 < share < 1.005 else ""
    sections = {
        "Period": [_period(result)],
        "Cycles": [
            f"{label(name)}: {number(cycles, 1)} ({number(result['rule_cycles'].get(name, 0), 1)} with no planner)"
            for name, cycles in result["cycles"].items()
        ],
        **_troubles(result),
        "Bill": [f"{number(result['bill'])}{money}, or {number(result['bill'] / result['days'])}{money} a day"],
        "Saving": [
            f"{number(abs(saved))}{money} {'more' if saved < -0.005 else 'less'} than with no planner{earned}",
            printable(result["compared_with"]),
        ],
    }
    return f"{_table(['Month', 'Days', *_BILLS.values(), 'Saved'], rows)}\n\n{headed(sections, width)}"


def comparison(variants: Sequence[Variant], results: Sequence[BacktestJson], currency: str | None, width: int) -> str:
    """The variants' bills, a row for each, and the cheapest of them."""
    rows = [
        [
            *(label(written(value)) for value in variant.changes.values()),
            *_cells(result)[1:],
            number(sum(result["cycles"].values()), 1),
            str(len(result["shortfalls"])),
        ]
        for variant, result in zip(variants, results, strict=True)
    ]
    cheapest, result = min(zip(variants, results, strict=True), key=lambda pair: pair[1]["bill"])
    troubles: dict[str, list[str]] = defaultdict(list)
    for variant, each in zip(variants, results, strict=True):
        for heading, lines in _troubles(each).items():
            own = "" if heading == "Gaps" else f"with {printable(variant.label)}: "
            troubles[heading] += [own + line for line in lines if line != "none"]
    sections = {
        "Period": [_period(result)],
        **{heading: list(dict.fromkeys(lines)) for heading, lines in troubles.items()},
        "Saved": list(dict.fromkeys(printable(each["compared_with"]) for each in results)),
        "Cheapest": [f"{number(result['bill'])}{money_in(currency)} with {printable(cheapest.label)}"],
    }
    headings = [*map(label, cheapest.changes), *_BILLS.values(), "Saved", "Cycles", "Missed"]
    return f"{_table(headings, rows, len(cheapest.changes))}\n\n{headed(sections, width)}"


def _cells(span: BillsJson) -> list[str]:
    days = f"{round(span['days'], 1 if span['days'] < 1 else None):g}"  # a change of the clocks is no part of a day
    return [days, *(number(span[key]) for key in _BILLS), number(span["rule_bill"] - span["bill"])]


def _period(result: BacktestJson) -> str:
    boundaries = result["boundaries"]
    return f"{_moment(boundaries[0])} to {_moment(boundaries[-1])}, {_counted(len(boundaries) - 1, 'period')}"


def _troubles(result: BacktestJson) -> dict[str, list[str]]:
    fallbacks = result["fallbacks"]
    return {
        "Gaps": [
            f"{label(gap['device'])}: {amount(gap['hours'])} h of {gap['field']} filled" for gap in result["gaps"]
        ],
        "Fallbacks": [f"{_counted(fallbacks, 'period')} decided by a simple rule"] * bool(fallbacks),
        "Missed": _missed(result["shortfalls"], result["rule_shortfalls"]) or ["none"],
    }


def _missed(shortfalls: Sequence[ShortfallJson], unplanned: Sequence[ShortfallJson]) -> list[str]:
    days: dict[tuple[str, str], list[ShortfallJson]] = defaultdict(list)
    for shortfall in shortfalls:
        days[shortfall["device"], shortfall["field"]].append(shortfall)
    lines = []
    for (name, field), misses in days.items():
        worst = max(misses, key=lambda miss: miss["amount"])
        anyway = sum((miss["device"], miss["field"]) == (name, field) for miss in unplanned)
        lines.append(
            f"{label(name)}: {field} on {_counted(len(misses), 'day')} ({anyway} with no planner), "
            f"at worst by {amount(worst['amount'])} {worst['unit']} on {_moment(worst['at'])}"
        )
    return lines


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _moment(instant: str) -> str:
    time = datetime.fromisoformat(instant)
    return f"{time.day} {time:%b %Y %H:%M}"


def _table(headings: list[str], rows: list[list[str]], names: int = 1) -> str:
    """A text table whose first `names` columns are aligned left, and the others right."""
    widths = [max(map(cell_len, column)) for column in zip(headings, *rows, strict=True)]

    def fitted(cell: str, column: int) -> str:
        room = " " * (widths[column] - cell_len(cell))
        return cell + room if column < names else room + cell

    lines = (headings, ["-" * width for width in widths], *rows)
    return "\n".join("  ".join(map(fitted, line, range(len(line)))) for line in lines)

"""`wattahead backtest`: a site and its history in, the bills out."""

from __future__ import annotations

import argparse


def register(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the subcommand and its arguments."""
    parser = commands.add_parser(
        "backtest",
        help="find what a site would have cost on its own history",
        description="Live a site's history again: with Wattahead, with no planner, and with perfect foresight.",
        epilog="Exit status: 0 with a result, 2 for bad input.",
    )
    add = parser.add_argument
    add("site", metavar="SITE.json", help='a scenario without a start, in which a series may be {"column": NAME}')
    add("history", metavar="HISTORY.csv", nargs="+", help="the files that hold those columns")
    add("--from", dest="start", metavar="TIME", required=True, help="such as 2026-01-15 or 2026-01-15T06:00")
    add("--days", metavar="N", type=_days, required=True, help="how many days to run")
    add("--json", action="store_true", help="print the whole result as JSON instead")
    add("--plot", metavar="FILE", help="also draw the result, as .png, .svg or .pdf")
    add(
        "--set",
        dest="changes",
        metavar="DEVICE.FIELD=A,B,C",
        action="append",
        default=[],
        help="compare these values side by side; if repeated, every combination is run",
    )
    parser.set_defaults(run=_run)


def _days(text: str) -> int:
    if not text.isdecimal() or len(text) > 6 or not int(text):
        raise argparse.ArgumentTypeError("must be a whole number of days, from 1")
    return int(text)


def _run(arguments: argparse.Namespace) -> str:
    from .command import run  # the site and the forecasters are too slow to import for every plan

    return run(arguments)

"""`wattahead plan`: a scenario in, its plan out."""

from __future__ import annotations

import argparse
import json
import shutil
import sys
from typing import Any, cast
from zoneinfo import ZoneInfo

from .files import LARGEST_FILE_MB, FileError, read_json
from .plan_json import PlanJson
from .plot import check_plottable, plot
from .progress import watched_plan
from .summary import summary


def register(commands: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the subcommand and its arguments."""
    parser = commands.add_parser(
        "plan",
        help="find the cheapest plan for a scenario",
        description="Find the cheapest plan for a scenario, and print a summary and a table.",
        epilog="Exit status: 0 with a plan, 2 for bad input, 3 if a strict scenario cannot be met.",
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help=f"a scenario, a case file or a diagnostics file from Home Assistant, up to {LARGEST_FILE_MB} MB; "
        "- reads standard input",
    )
    parser.add_argument("--json", action="store_true", help="print the whole plan as JSON instead")
    parser.add_argument("--plot", metavar="FILE", help="also draw the plan, as .png, .svg or .pdf")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> str:
    """The plan of the file's scenario, as text."""
    scenario = _find_scenario(read_json(arguments.file), arguments.file)
    if arguments.plot:
        check_plottable(arguments.plot)
    solved = watched_plan(scenario)
    result = cast(PlanJson, solved.as_dict() | solved.explain())
    if arguments.plot:
        plot(result, arguments.plot, ZoneInfo(scenario["time_zone"].strip()) if "time_zone" in scenario else None)
    if arguments.json:
        return json.dumps(result, allow_nan=False)
    return report(result, scenario.get("currency"))


def report(result: PlanJson, currency: str | None) -> str:
    """A plan as text: its table, and then its summary, which so stays on the screen."""
    from .table import table  # rich is slow to import, and only the table needs it

    width = max(shutil.get_terminal_size().columns, 40)
    return f"{table(result, width, sys.stdout)}\n\n{summary(result, currency, width)}"


def _find_scenario(document: Any, path: str) -> Any:
    """The scenario itself, or the one inside a case file or a diagnostics file."""
    if not isinstance(document, dict):
        raise FileError(path, 'must hold one JSON object, like {"start": ..., "devices": [...]}')
    if "devices" in document:
        return document
    if "home_assistant" in document:
        data = document.get("data")
        if not isinstance(data, dict) or "scenario" not in data:
            raise FileError(path, "holds diagnostics with no scenario; download them from a Wattahead site")
        document = data
    if document.get("scenario", document) is None:
        raise FileError(path, "holds no scenario; a site has one once it has devices and their inputs can be read")
    return document.get("scenario", document)

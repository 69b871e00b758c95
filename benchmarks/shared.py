"""The reference material beside the checkout: cases, real data, the bare solve and the plan checker."""

from __future__ import annotations

import json
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

Json = dict[str, Any]

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
CACHE = ROOT / ".cache" / "benchmark"


class BenchmarkError(Exception):
    """A section cannot be run; the message says why."""


def shared_module(name: str) -> ModuleType:
    """One of the reference programs."""
    if str(SHARED) not in sys.path:
        sys.path.append(str(SHARED))
    return import_module(name)


def case_file(name: str) -> Path:
    """Where one of the full-size cases lies."""
    return SHARED / "cases" / "bench" / f"{name}.json"


def read_case(name: str) -> Json:
    """One of the full-size cases, with its "scenario" and "expect"."""
    case: Json = json.loads(case_file(name).read_text(encoding="utf-8"))
    return case

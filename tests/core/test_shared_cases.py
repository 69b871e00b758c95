"""The cases with known answers in ../shared."""

import json

import pytest

from tests.core.support import SHARED, needs_shared, shared_module

CASES = sorted((SHARED / "cases").glob("*/*.json"))


@needs_shared
@pytest.mark.parametrize("name", [f"{file.parent.name}/{file.stem}" for file in CASES] or ["none"])
def test_case(name):
    case = json.loads((SHARED / "cases" / f"{name}.json").read_text(encoding="utf-8"))
    assert shared_module("run_cases").faults(case) == []

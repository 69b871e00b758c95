"""quality_scale.yaml has every rule, and what can be checked of it from the files is true."""

import ast
import json
import re
from pathlib import Path

import homeassistant
import pytest
import yaml
from homeassistant.const import Platform

ROOT = Path(__file__).parents[2]
INTEGRATION = ROOT / "custom_components" / "wattahead"
ERRORS = {"HomeAssistantError", "ServiceValidationError", "ConfigEntryError", "ConfigEntryNotReady", "UpdateFailed"}


def read(path):
    return path.read_text(encoding="utf-8")


def rules_of(folder):
    return yaml.safe_load(read(folder / "quality_scale.yaml"))["rules"]


RULES = {name: {"status": rule} if isinstance(rule, str) else rule for name, rule in rules_of(INTEGRATION).items()}


def test_the_rules_are_those_that_home_assistant_asks_of_its_own():
    assert RULES.keys() == rules_of(Path(homeassistant.__file__).parent / "components" / "nordpool").keys()


def test_each_rule_is_met_or_says_why_not():
    unmet = [name for name, rule in RULES.items() if rule["status"] != "done"]
    assert [name for name in unmet if not RULES[name].get("comment")] == []
    assert {RULES[name]["status"] for name in unmet} <= {"exempt"}


def test_each_rule_on_docs_names_pages_that_exist():
    for name, rule in RULES.items():
        if name.startswith("docs-") and rule["status"] == "done":
            pages = re.findall(r"\S+\.md", rule["comment"])
            assert pages, name
            assert [page for page in pages if not (ROOT / page).is_file()] == [], name
    assert re.search("^#+ Remov", read(ROOT / RULES["docs-removal-instructions"]["comment"]), re.MULTILINE)


@pytest.mark.parametrize("action", yaml.safe_load(read(INTEGRATION / "services.yaml")))
def test_each_action_is_in_the_docs(action):
    assert f"`wattahead.{action}`" in read(ROOT / RULES["docs-actions"]["comment"])


def test_each_platform_sets_parallel_updates():
    platforms = [file for file in INTEGRATION.glob("*.py") if file.stem in Platform]
    assert platforms
    assert [file.name for file in platforms if "\nPARALLEL_UPDATES = " not in read(file)] == []


def test_each_error_is_translated():
    texts = json.loads(read(INTEGRATION / "translations" / "en.json"))["exceptions"]
    nodes = [node for file in INTEGRATION.rglob("*.py") for node in ast.walk(ast.parse(read(file)))]
    errors = [node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) in ERRORS]
    assert errors
    for error in errors:
        key = {each.arg: each.value for each in error.keywords}.get("translation_key")
        assert key is not None, ast.unparse(error)
        assert not isinstance(key, ast.Constant) or key.value in texts, ast.unparse(error)

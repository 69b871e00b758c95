"""The rules of hassfest and HACS that can be checked offline. The workflows run the validators themselves."""

import ast
import json
import re
import tomllib
from importlib.metadata import requires, version
from pathlib import Path

import homeassistant
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version
from PIL import Image

from scripts.harness.process import VOICE_MODULES

ROOT = Path(__file__).parents[2]
INTEGRATION = ROOT / "custom_components" / "wattahead"
HOME_ASSISTANT = Path(homeassistant.__file__).parent

MANIFEST_KEYS = {"domain", "name", "codeowners", "documentation", "iot_class", "issue_tracker", "version"}
OPTIONAL_MANIFEST_KEYS = {"after_dependencies", "config_flow", "dependencies", "integration_type", "loggers"}
OPTIONAL_MANIFEST_KEYS |= {"quality_scale", "requirements", "single_config_entry"}
HACS_KEYS = {"name", "homeassistant", "hacs", "content_in_root", "zip_release", "filename", "hide_default_branch"}
HACS_KEYS |= {"country", "persistent_directory", "render_readme"}
# hassfest lets an integration import these without naming them, as it does its own platforms.
ALWAYS_THERE = {"homeassistant", "persistent_notification", "websocket_api", "sensor", "diagnostics", "repairs"}

# What en.json may hold: "*" stands for any key, SLUG for any translation key, and str for a text.
SLUG = "[a-z0-9]+([-_]+[a-z0-9]+)*"
TEXTS = {"*": str}
FIELDS = {"description": str, "data": TEXTS, "data_description": TEXTS}
STEP = FIELDS | {"title": str, "submit": str, "menu_options": TEXTS, "sections": {"*": FIELDS | {"name": str}}}
FLOW = {"flow_title": str, "step": {"*": STEP}} | dict.fromkeys(("error", "abort", "progress", "create_entry"), TEXTS)
ENTRY_FLOW = FLOW | {"initiate_flow": TEXTS}
NAMED = {"name": str, "description": str}
WORDS = {SLUG: str}
STATES = {"name": str, "state": WORDS}
TRANSLATIONS = {
    "title": str,
    "common": WORDS,
    "config": ENTRY_FLOW,
    "options": FLOW,
    "config_subentries": {SLUG: ENTRY_FLOW | {"entry_type": str}},
    "selector": {SLUG: {"options": WORDS, "choices": WORDS, "unit_of_measurement": WORDS, "fields": {"*": NAMED}}},
    "device": {SLUG: {"name": str}},
    "entity": {SLUG: {SLUG: STATES | {"unit_of_measurement": str, "state_attributes": {SLUG: STATES}}}},
    "exceptions": {SLUG: {"message": str}},
    "issues": {"*": {"title": str, "description": str, "fix_flow": FLOW}},
    "services": {SLUG: NAMED | {"fields": {"*": NAMED | {"example": str}}, "sections": {"*": NAMED}}},
}


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def walk(node, path=()):
    """Every value in nested dicts, with the keys that lead to it."""
    yield path, node
    if isinstance(node, dict):
        for key, child in node.items():
            yield from walk(child, (*path, key))


def misfits(node, shape, path=""):
    if not isinstance(node, str if shape is str else dict):
        yield f"{path} has the wrong type"
    elif shape is not str:
        for key, child in node.items():
            rule = key if key in shape else SLUG if SLUG in shape and re.fullmatch(SLUG, key) else "*"
            yield from misfits(child, shape[rule], f"{path}/{key}") if rule in shape else [f"{path}/{key} is unknown"]


@pytest.fixture(scope="module")
def manifest():
    return read_json(INTEGRATION / "manifest.json")


@pytest.fixture(scope="module")
def texts():
    return read_json(INTEGRATION / "translations" / "en.json")


def test_manifest_has_known_keys_in_order(manifest):
    assert MANIFEST_KEYS <= manifest.keys() <= MANIFEST_KEYS | OPTIONAL_MANIFEST_KEYS
    assert list(manifest) == ["domain", "name", *sorted(manifest.keys() - {"domain", "name"})]


def test_manifest_describes_this_integration(manifest):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert manifest["domain"] == INTEGRATION.name
    assert manifest["version"] == project["version"]
    assert manifest["config_flow"] is True
    assert manifest["iot_class"] == "calculated"
    assert manifest["documentation"].startswith(project["urls"]["Homepage"])
    assert manifest["issue_tracker"] == project["urls"]["Issues"]
    assert all(owner.startswith("@") for owner in manifest["codeowners"])


def test_requirements_leave_home_assistants_own_alone(manifest):
    own = {canonicalize_name(Requirement(line).name) for line in requires("homeassistant")}
    constraints = (HOME_ASSISTANT / "package_constraints.txt").read_text(encoding="utf-8")
    pinned = {canonicalize_name(name) for name in re.findall(r"^([\w.-]+)==", constraints, re.MULTILINE)}
    wanted = {canonicalize_name(Requirement(line).name): line for line in manifest["requirements"]}
    assert "highspy" in wanted
    assert not wanted.keys() & (own | {"voluptuous"})
    assert not [line for name, line in wanted.items() if " " in line or (name in pinned and "==" in line)]


def test_imported_components_are_declared(manifest):
    imported = set()
    for path in INTEGRATION.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [f"{getattr(node, 'module', '')}.{alias.name}" for alias in node.names]
                imported.update(re.findall(r"homeassistant\.components\.(\w+)", " ".join(names)))
    platforms = {path.stem for path in INTEGRATION.glob("*.py")}
    declared = {*manifest.get("dependencies", ()), *manifest.get("after_dependencies", ())}
    assert "sensor" in imported
    assert not imported - platforms - declared - ALWAYS_THERE


def test_async_setup_comes_with_a_config_schema():
    source = (INTEGRATION / "__init__.py").read_text(encoding="utf-8")
    assert "async def async_setup(" in source
    assert re.search(r"^CONFIG_SCHEMA\b", source, re.MULTILINE)


def test_translations_have_only_known_keys(texts):
    assert list(misfits(texts, TRANSLATIONS)) == []
    for subentry in texts["config_subentries"].values():
        assert subentry["entry_type"]
        assert subentry["initiate_flow"]["user"]


@pytest.mark.parametrize(
    "forbidden",
    [r"\w://|www\.", r"<[a-zA-Z/][^>]*>", r"\[%key:", r"'\{\w+\}'", r"\{(?![a-zA-Z_]\w*\})", r"\A\s|\s\Z"],
    ids=["address", "HTML", "reference", "quoted placeholder", "stray brace", "outer space"],
)
def test_translations_are_plain_text(forbidden):
    texts = {path.stem: read_json(path) for path in (INTEGRATION / "translations").glob("*.json")}
    assert [path for path, text in walk(texts) if isinstance(text, str) and re.search(forbidden, text)] == []


def test_only_fields_with_a_label_have_a_description(texts):
    forms = {path: node for path, node in walk(texts) if isinstance(node, dict) and "data_description" in node}
    assert forms
    assert [path for path, form in forms.items() if form["data_description"].keys() - form.get("data", {}).keys()] == []


def test_a_repair_has_a_description_or_a_fix(texts):
    issues = texts.get("issues", {})
    assert [key for key, issue in issues.items() if ("description" in issue) == ("fix_flow" in issue)] == []


def test_each_action_and_field_has_texts_and_an_icon(texts):
    actions = yaml.safe_load((INTEGRATION / "services.yaml").read_text(encoding="utf-8"))
    icons = read_json(INTEGRATION / "icons.json")
    assert actions.keys() == texts["services"].keys() == icons["services"].keys()
    for name, action in actions.items():
        words = texts["services"][name]
        assert (action or {}).get("fields", {}).keys() == words.get("fields", {}).keys(), name
        assert all(part["name"] and part["description"] for part in (words, *words.get("fields", {}).values())), name
    assert all(re.fullmatch("mdi:[a-z0-9-]+", icon) for _, icon in walk(icons) if not isinstance(icon, dict))


def test_hacs_finds_what_it_wants():
    hacs = read_json(ROOT / "hacs.json")
    assert {"name"} <= hacs.keys() <= HACS_KEYS
    assert Version(hacs["homeassistant"]) <= Version(version("homeassistant"))
    assert [path.parent for path in (ROOT / "custom_components").glob("*/manifest.json")] == [INTEGRATION]
    assert "Wattahead" in (ROOT / "README.md").read_text(encoding="utf-8")
    assert (ROOT / "LICENSE").read_text(encoding="utf-8").startswith("MIT License")


@pytest.mark.parametrize(("name", "side"), [("icon.png", 256), ("icon@2x.png", 512)])
def test_brand_icon_is_square_and_trimmed(name, side):
    with Image.open(INTEGRATION / "brand" / name) as icon:
        assert (icon.format, icon.size, icon.getbbox()) == ("PNG", (side, side), (0, 0, side, side))


def test_development_requirements_cover_what_home_assistant_starts_with():
    from homeassistant.bootstrap import DEFAULT_INTEGRATIONS

    domains, needed = [*DEFAULT_INTEGRATIONS, "recorder", "hassio"], set()
    for domain in domains:
        found = read_json(HOME_ASSISTANT / "components" / domain / "manifest.json")
        domains += [other for other in found.get("dependencies", ()) if other not in domains]
        needed.update(found.get("requirements", ()))
    pinned = (ROOT / "requirements-dev.txt").read_text(encoding="utf-8").splitlines()
    unmet = needed - {*pinned, *requires("homeassistant")}
    assert {Requirement(line).name.replace("-", "_") for line in unmet} == VOICE_MODULES.keys()

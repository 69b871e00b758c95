"""Imports point one way, and the core stands alone."""

import ast
import sys
from pathlib import Path

import pytest

INTEGRATION = Path(__file__).parents[2] / "custom_components" / "wattahead"
COMMAND = ("core.cli", "core.__main__")

# Each part of the core, and the parts above it, which it may not reach by any chain of imports.
ABOVE = {
    "core.model": ("core.solve", "core.devices", "core.site", "core.cli"),
    "core.solve": ("core.devices", "core.site", "core.cli"),
    "core.devices": ("core.site", "core.cli"),
    "core.site": ("core.cli",),
}
# The core is given the time and its inputs. It may time a solve, so the monotonic clocks are not listed.
IMPURE_MODULES = ("os", "pathlib", "socket", "subprocess", "urllib", "time.time", "time.localtime")
IMPURE_CALLS = {"open", "print", "input", "now", "utcnow", "today"}


def within(name, packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


class Module:
    """A source file's imports: `relative` ones named from the integration's folder, `absolute` ones as written."""

    def __init__(self, path):
        parts = path.relative_to(INTEGRATION).with_suffix("").parts
        self.name = ".".join(parts).removesuffix(".__init__")
        self.nodes = list(ast.walk(ast.parse(path.read_bytes())))
        self.relative, self.absolute = set(), set()
        for node in self.nodes:
            if isinstance(node, ast.Import):
                self.absolute.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = [*parts[: -node.level], *filter(None, [node.module])]
                names = {".".join([*base, alias.name]) for alias in node.names}
                (self.relative if node.level else self.absolute).update(names)


MODULES = {module.name: module for module in map(Module, sorted(INTEGRATION.rglob("*.py")))}
CORE_MODULES = [module for module in MODULES.values() if within(module.name, ["core"])]
LIBRARY = [module for module in CORE_MODULES if not within(module.name, COMMAND)]


def reached_from(start):
    """The modules that one imports, directly or through others."""
    reached = [start]
    for name in reached:
        for imported in MODULES[name].relative:
            found = imported if imported in MODULES else imported.rpartition(".")[0]
            if found in MODULES and found not in reached:
                reached.append(found)
    return reached


def test_the_core_imports_only_its_own_dependencies():
    assert any("numpy" in module.absolute for module in CORE_MODULES)
    for module in CORE_MODULES:
        allowed = {
            *sys.stdlib_module_names,
            "numpy",
            "highspy",
            *(["rich", "matplotlib"] if within(module.name, COMMAND) else []),
        }
        assert [name for name in module.absolute if not within(name, allowed)] == [], module.name
        assert [name for name in module.relative if not within(name, ["core"])] == [], module.name


@pytest.mark.parametrize("part", ABOVE)
def test_no_part_imports_one_above_it(part):
    members = [name for name in MODULES if within(name, [part])]
    assert members
    assert [(name, other) for name in members for other in reached_from(name) if within(other, ABOVE[part])] == []


def test_home_assistant_loads_neither_the_command_nor_the_pip_package():
    """Neither that package nor rich is installed in a user's Home Assistant."""
    for module in MODULES.values():
        if not within(module.name, COMMAND):
            assert [name for name in module.relative if within(name, COMMAND)] == [], module.name
            assert [name for name in module.absolute if within(name, ["wattahead", "rich"])] == [], module.name


def test_the_core_reads_no_clock_or_file():
    for module in LIBRARY:
        calls = [ast.unparse(node.func) for node in module.nodes if isinstance(node, ast.Call)]
        impure = [call for call in calls if call.rpartition(".")[2] in IMPURE_CALLS or call == "time.time"]
        assert impure + [name for name in module.absolute if within(name, IMPURE_MODULES)] == [], module.name

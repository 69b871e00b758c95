"""Imports point one way, and the core stands alone."""

import ast
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

from wattahead.site.kinds import KINDS

INTEGRATION = Path(__file__).parents[2] / "custom_components" / "wattahead"
COMMAND = ("core.cli", "core.__main__")

# A module imports only from its own part and from the rows before it. Parts in one row do not import each other.
LAYERS = [
    ["core.arrays", "core.messages"],
    ["core.errors"],
    ["core.schema"],
    ["core.model", "core.forecast"],
    ["core.solve", "core.devices"],
    ["core.planning"],
    ["core.site.base"],
    ["core.site.inputs"],
    ["core.site.control"],
    ["core.site.kinds"],
    ["core.site.cycle"],
    ["core.site.savings"],
    ["core.backtest"],
    ["core", "core.site"],
    ["core.cli"],
    ["core.__main__"],
    ["const"],
    ["helpers"],
    ["sources", "storage"],
    ["forecasting", "hardware"],
    ["runtime"],
    ["coordinator"],
    ["entity"],
    ["entities"],
    ["actions", "forms", "card"],
    ["page"],
    ["binary_sensor", "button", "calendar", "datetime", "number", "sensor", "switch", "time"],
    ["config_flow", "diagnostics", "repairs", "services"],
    ["__init__"],
]
FACES = {"core", "core.site"}
ROWS = {part: row for row, parts in enumerate(LAYERS) for part in parts}
# The core is given the time and its inputs. It may time a solve, so the monotonic clocks are not listed.
IMPURE_MODULES = ("os", "pathlib", "socket", "subprocess", "urllib", "time.time", "time.localtime")
IMPURE_CALLS = {"open", "print", "input", "now", "utcnow", "today"}

OTHER_MEANINGS = {("core.site.kinds.appliance.scenario", "resource")}  # a key of `held_units`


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


def imported_by(module):
    """The integration's modules that one imports."""
    named = (name if name in MODULES else name.rpartition(".")[0] for name in module.relative)
    return {name or "__init__" for name in named}


def part_of(name):
    """The narrowest part that holds a module. A package's face holds nothing but itself."""
    return name if name in ROWS else max((part for part in ROWS.keys() - FACES if within(name, [part])), key=len)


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


def test_every_module_imports_only_from_the_layers_before_its_own():
    pairs = [(name, other) for name, module in MODULES.items() for other in imported_by(module)]
    against = [(a, b) for a, b in pairs if part_of(a) != part_of(b) and ROWS[part_of(b)] >= ROWS[part_of(a)]]
    assert against == []
    assert {part_of(name) for name in MODULES} == ROWS.keys()


def test_no_imports_go_in_a_circle():
    TopologicalSorter({name: imported_by(module) for name, module in MODULES.items()}).prepare()


def test_no_class_name_has_two_meanings():
    classes = [node.name for module in MODULES.values() for node in module.nodes if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(classes).items() if count > 1] == []


def test_only_a_device_itself_names_its_type():
    """Some of the types are ordinary words too, so only comparisons and keys of a mapping count."""
    found = []
    for module in (each for each in MODULES.values() if not within(each.name, ["core.devices"])):
        compared = [each for node in module.nodes if isinstance(node, ast.Compare) for each in ast.walk(node)]
        keys = [key for node in module.nodes if isinstance(node, ast.Dict) for key in node.keys]
        found += [(module.name, each.value) for each in compared + keys if getattr(each, "value", None) in list(KINDS)]
    assert [each for each in found if each not in OTHER_MEANINGS] == []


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

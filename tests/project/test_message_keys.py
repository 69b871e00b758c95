"""Every cause that can reach an owner is a message with a key, and every key has its translation."""

import ast
import json
from collections import defaultdict
from pathlib import Path
from string import Formatter

import pytest

INTEGRATION = Path(__file__).parents[2] / "custom_components" / "wattahead"
EXCEPTIONS = json.loads((INTEGRATION / "translations/en.json").read_text(encoding="utf-8"))["exceptions"]
ENGLISH_ONLY = ("core/cli/",)
# The position of the cause among the arguments of whatever carries one to an owner.
CARRIERS = dict.fromkeys(("ScenarioError", "InputLostError", "InputGoneError", "InfeasibleError", "Fault"), 0)
CARRIERS |= {"type(error)": 0, "with_suggestion": 0, "WriteError": 0, "Problem": 1, "Preview": 3}
TELLERS = ("mismatch", "summarise", "suggest")  # functions that return one


@pytest.fixture(scope="module")
def trees():
    paths = {path.relative_to(INTEGRATION).as_posix(): path for path in INTEGRATION.rglob("*.py")}
    return {name: ast.parse(path.read_bytes()) for name, path in paths.items() if not name.startswith(ENGLISH_ONLY)}


@pytest.fixture(scope="module")
def messages(trees):
    """The key, the English and the names of the figures, wherever a message is made."""
    return [
        (ast.literal_eval(node.args[0]), text_of(node.args[1], tree), {figure.arg for figure in node.keywords})
        for tree in trees.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "Message"
    ]


def text_of(node, tree):
    """A literal text, or the one that a name was last given."""
    if isinstance(node, ast.Name):
        given = (each for each in ast.walk(tree) if isinstance(each, ast.Assign) and each.lineno < node.lineno)
        node = max((each for each in given if ast.unparse(each.targets[0]) == node.id), key=lambda at: at.lineno).value
    return ast.literal_eval(node)


def is_bare(node, scope):
    """Whether an expression gives text that has no key. A name is followed to what the scope assigns to it."""
    match node:
        case ast.Constant(value=str()) | ast.JoinedStr() | ast.BinOp():
            return True
        case ast.Call(func=ast.Name(id="str" | "repr") | ast.Attribute(attr="join" | "format")):
            return True
        case ast.IfExp():
            return is_bare(node.body, scope) or is_bare(node.orelse, scope)
        case ast.BoolOp():
            return any(is_bare(value, scope) for value in node.values)
        case ast.Name(id=name) if scope:
            assigned = (each for each in ast.walk(scope) if isinstance(each, ast.Assign))
            return any(is_bare(each.value, None) for each in assigned if ast.unparse(each.targets[0]) == name)
    return False


def is_message(node):
    if isinstance(node, ast.Call):
        return ast.unparse(node.func) in ("Message", "suggest", "with_suggestion")
    return isinstance(node, ast.Attribute) and node.attr == "cause"


def lines_without_a_key(tree):
    for scope in (each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef | ast.AsyncFunctionDef)):
        for node in ast.walk(scope):
            causes = []
            if isinstance(node, ast.Call) and (at := CARRIERS.get(ast.unparse(node.func))) is not None:
                causes = [*node.args[at : at + 1], *(each.value for each in node.keywords if each.arg == "cause")]
            elif isinstance(node, ast.Return) and scope.name in TELLERS:
                causes = [node.value]
            is_joined = isinstance(node, ast.FormattedValue) and is_message(node.value)
            if is_joined or any(is_bare(cause, scope) for cause in causes):
                yield node.lineno


def placeholders(text):
    return {name.partition(".")[0] for _, name, _, _ in Formatter().parse(text) if name}


def translations(prefix):
    return {key.removeprefix(prefix): each["message"] for key, each in EXCEPTIONS.items() if key.startswith(prefix)}


@pytest.mark.parametrize(
    "line",
    [
        "raise ScenarioError('is wrong')",
        "cause = f'is {x}'; return Problem('plan', cause)",
        "return Fault(error.cause if x else str(error))",
        "return f'it {error.cause}'",
    ],
)
def test_text_without_a_key_is_found(line):
    assert list(lines_without_a_key(ast.parse(f"def check():\n    {line}"))) == [2]


def test_no_cause_is_bare_text_or_joined_into_text(trees):
    assert sorted({f"{name}:{line}" for name, tree in trees.items() for line in lines_without_a_key(tree)}) == []


def test_a_key_has_one_english(messages):
    found = defaultdict(set)
    for key, english, _ in messages:
        found[key].add(english)
    assert {key: texts for key, texts in found.items() if len(texts) > 1} == {}


def test_each_key_has_a_translation_and_each_translation_a_key(messages):
    keys = {key for key, _, _ in messages}
    assert keys == translations("cause_").keys()
    assert keys >= translations("scenario_").keys()


def test_each_placeholder_is_a_figure(messages):
    owners, scenarios = translations("cause_"), translations("scenario_")
    for key, english, figures in messages:
        for text in (english, owners.get(key, ""), scenarios.get(key, "")):
            assert placeholders(text) <= figures, key

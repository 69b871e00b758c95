"""Each language has the keys and the placeholders of English."""

import json
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "custom_components" / "wattahead" / "translations"
LANGUAGES = sorted({path.stem for path in FOLDER.glob("*.json")} - {"en"})


def flattened(node, prefix=""):
    for key, child in node.items():
        yield from flattened(child, f"{prefix}{key}.") if isinstance(child, dict) else [(prefix + key, child)]


def read(language):
    return dict(flattened(json.loads((FOLDER / f"{language}.json").read_text(encoding="utf-8"))))


def placeholders(key, text):
    """What is filled in: names in braces, and the ellipsis of a form's preview."""
    return set(re.findall(r"\{[^{}]*\}|[{}]" + "|…" * key.startswith("selector.preview."), text))


ENGLISH = read("en")


@pytest.fixture(scope="module", params=LANGUAGES)
def texts(request):
    return read(request.param)


def test_the_keys_are_those_of_english(texts):
    assert sorted(texts.keys() ^ ENGLISH.keys()) == []


def test_the_placeholders_are_those_of_english(texts):
    shared = texts.keys() & ENGLISH.keys()
    assert sorted(key for key in shared if placeholders(key, texts[key]) != placeholders(key, ENGLISH[key])) == []


def test_no_apostrophe_hides_a_placeholder(texts):
    """The frontend reads texts as ICU messages, in which an apostrophe before a brace begins a quotation."""
    assert [key for key, text in texts.items() if re.search(r"'[{}]", text)] == []


def test_no_text_is_empty_and_no_sentence_is_left_in_english(texts):
    sentences = {text for text in ENGLISH.values() if len(re.findall(r"\b(?<!\{)[a-z]{2,}\b", text)) > 3}
    assert [key for key, text in texts.items() if not text or text in sentences] == []

"""Reads a profile's YAML as it was typed, without the guesses that would change what is written to a device."""

import re
from pathlib import Path
from typing import Any

import yaml  # type: ignore[import-untyped]

from ..core.messages import Message
from .document import ProfileError

_ODD = re.compile(r"^ *[\t\xa0]|:\xa0|^`{3}")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        """Refuse a key that is given twice, of which YAML would keep the last."""
        lines: dict[str, int] = {}
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            line = key.start_mark.line + 1
            if key.value in lines:
                english = "is given twice, in lines {first} and {second}"
                raise ProfileError(key.value, Message("profile_twice", english, first=lines[key.value], second=line))
            lines[key.value] = line
        return super().construct_mapping(node, deep)

    def construct_yaml_bool(self, node: Any) -> Any:
        """An option such as `Off` or `No` stays that word."""
        return {"true": True, "false": False}.get(node.value.lower(), node.value)

    def construct_yaml_int(self, node: Any) -> Any:
        """A time such as `23:59` stays text, and `010` is ten."""
        if ":" in node.value:
            return node.value
        return int(node.value) if node.value.lstrip("+-").isdigit() else super().construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:bool", _Loader.construct_yaml_bool)
_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_yaml_int)


def read_yaml(path: Path) -> object:
    """The document in a file. Raises a ProfileError."""
    text = ""
    try:
        return yaml.load(text := path.read_text(encoding="utf-8"), _Loader)
    except ProfileError:
        raise
    except (OSError, ValueError, yaml.YAMLError) as error:
        told = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        odd = next((number for number, line in enumerate(text.splitlines(), 1) if _ODD.search(line)), None)
        if odd:
            english = "line {line} has a tab, a no-break space or a code fence; use plain spaces, and no fence"
            told = Message("profile_odd_character", english, line=odd)
        raise ProfileError("/", Message("profile_unreadable", "cannot be read as YAML: {error}", error=told)) from None

"""`wattahead plan --plot`."""

import json
import sys

import pytest
from wattahead.cli import main

from tests.core.support import battery, grid, load, room, scenario, solar


def run(tmp_path, picture, *devices):
    source = tmp_path / "home.json"
    source.write_text(json.dumps(scenario(3, grid([0.1, 0.3, 0.2]), *devices)))
    return main(["plan", str(source), "--json", "--plot", str(tmp_path / picture)])


def test_plot_names_every_device_as_it_is_written(tmp_path):
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none"}):
        assert run(tmp_path, "plan.svg", load(1, name="_a $x^$ <b>"), solar(1), battery(), room(min_c=21)) == 0
    drawn = (tmp_path / "plan.svg").read_text(encoding="utf-8")
    assert all(words in drawn for words in ("_a $x^$ &lt;b&gt;", "roof", "Stored, kWh", "Temperature"))


@pytest.mark.parametrize(("picture", "cause"), [("plan.txt", "must end in"), ("nowhere/plan.png", "cannot be written")])
def test_plot_that_cannot_be_made_is_refused(tmp_path, capsys, picture, cause):
    assert run(tmp_path, picture) == 2
    assert cause in capsys.readouterr().err


def test_plot_without_matplotlib_says_what_to_install(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert run(tmp_path, "plan.png") == 2
    assert "extra 'plot'" in capsys.readouterr().err

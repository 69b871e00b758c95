"""The `wattahead` command: what it reads, what it refuses and what it prints."""

import io
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import wattahead
from rich.cells import cell_len
from wattahead.cli import main

EXAMPLE = Path(__file__).parents[2] / "examples" / "home.json"
COMMAND = [sys.executable, "-m", "wattahead", "plan"]
GRID = {"type": "grid", "name": "grid", "import_price": [0.3, 0.2, 0.1, 0.25]}
WASHER = {"type": "schedulable_load", "name": "wäsher €", "power_kw": 3, "duration_hours": 2}
CAR = {"type": "battery", "name": "car", "capacity_kwh": 50, "max_charge_kw": 2, "max_discharge_kw": 0}
CAR["minima_kwh"] = [None, None, None, 10]  # 2 kWh more than it can get


def home(*devices, **fields):
    scenario = {"start": "2026-01-15T00:00:00+01:00", "period_minutes": 60, "horizon_hours": 4}
    return scenario | {"devices": list(devices)} | fields


def saved(document):
    return json.dumps(document, ensure_ascii=False, indent=1)


def rows(output):
    """The words of each row of the tables, from its time on."""
    return [match[1].split() for match in re.finditer(r"^(?:\w{3} [ \d]\d| {6}) (\d\d:\d\d .*)", output, re.MULTILINE)]


def words(output):
    return " ".join(output.split())


@pytest.fixture
def file(tmp_path):
    def write(content):
        content = saved(content) if isinstance(content, dict) else content
        (tmp_path / "home.json").write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / "home.json")

    return write


@pytest.fixture
def printed(capsys, monkeypatch):
    """The output of a command that must succeed in silence."""
    monkeypatch.setenv("COLUMNS", "80")

    def run(*arguments):
        status = main(["plan", *arguments])
        output, errors = capsys.readouterr()
        assert (status, errors) == (0, "")
        return output

    return run


@pytest.fixture
def refusal(capsys):
    """The one line with which a command must fail."""

    def run(path, status=2):
        assert main(["plan", path]) == status
        output, errors = capsys.readouterr()
        assert (output, errors.count("\n")) == ("", 1)
        return errors

    return run


@pytest.mark.parametrize(
    "wrap",
    [
        lambda scenario: scenario,
        lambda scenario: {"about": "A case.", "scenario": scenario, "expect": {}},
        lambda scenario: {"home_assistant": {}, "issues": [], "data": {"scenario": scenario, "plan": None}},
    ],
    ids=["scenario", "case", "diagnostics"],
)
def test_json_is_the_plan_that_python_gives(printed, file, wrap):
    plan = json.loads(printed(file(wrap(home(GRID, WASHER))), "--json"))
    assert plan["bill"] == pytest.approx(0.9)
    assert plan["devices"] == wattahead.plan(home(GRID, WASHER)).as_dict()["devices"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("piped", [False, True])
def test_files_saved_on_windows_read_right(printed, file, monkeypatch, encoding, piped):
    data = saved(home(GRID, WASHER)).replace("\n", "\r\n").encode(encoding)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    plan = json.loads(printed("-" if piped else file(data), "--json"))
    assert plan["devices"]["wäsher €"]["power_kw"] == pytest.approx([0, 3, 3, 0])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (" \n", "is empty"),
        ('{"devices": [{"name": "car", "min_kwh": 1, "min_kwh": 2}]}', "'min_kwh' is given more than once in 'car'"),
        ('{"name": "NaN",\n "a": NaN}', "line 2, column 7: not valid JSON (NaN is not a number)"),
        ("[-Infinity]", "-Infinity is not a number"),
        ('{"a": [1, 2', "ends too soon"),
        ('{"a": [1, 2,]}', "comma after the last item"),
        ('{\n// mine\n"a": 1}', "no comments"),
        ("{“a”: 1}", "straight double quotes"),
        ("```json\n{}\n```", "remove the lines of backticks"),
        ('{"a": True}', "lower case"),
        pytest.param("[" * 65 + "]" * 65, "nested more than 64", id="deep"),
        pytest.param('{"a":' * 500_000, "nested more than 64", id="bottomless"),
        pytest.param("[" + "[]," * 1_250_000 + "0]", "limit of 2,500,000 keys and values", id="crowded"),
        pytest.param("9" * 5000, "thousands of digits", id="long number"),
        ("[1, 2]", "one JSON object"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00", "is not text"),
        ('{"name": "Стирка"}'.encode("cp1251"), "save it as plain text in UTF-8"),
        ('{"a": "ä", "b": "'.encode() + 'ä"}'.encode("cp1252"), "save it as plain text in UTF-8"),
        ({"home_assistant": {}, "data": {"entry": {}}}, "diagnostics with no scenario"),
        ({"home_assistant": {}, "data": {"scenario": None}}, "holds no scenario"),
    ],
)
def test_an_unreadable_file_is_refused_with_the_cause(refusal, file, content, cause):
    message = refusal(file(content))
    assert "home.json: " in message
    assert cause in message


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(refusal, tmp_path):
    assert "No such file" in refusal(str(tmp_path / "missing.json"))
    assert "is a folder" in refusal(str(tmp_path))
    with (tmp_path / "huge.json").open("wb") as huge:
        huge.truncate(32 * 2**20 + 1)
    assert "limit of 32 MB" in refusal(str(tmp_path / "huge.json"))


def test_a_bad_scenario_is_exit_2_and_an_infeasible_one_exit_3(refusal, file):
    assert re.search("wäsher €.*power_kW.*power_kw", refusal(file(home(GRID, WASHER | {"power_kW": 1}))))
    assert "minima_kwh" in refusal(file(home(GRID, CAR, strict=True)), status=3)


def test_without_a_command_it_shows_how_to_give_one(capsys):
    with pytest.raises(SystemExit, match="2"):
        main([])
    assert "wattahead plan home.json" in capsys.readouterr().err


def test_the_table_and_the_summary_tell_the_plan(printed, file):
    output = printed(file(home(GRID, WASHER, currency="EUR")))
    assert rows(output) == [
        ["00:00", "0.300", ".", "."],
        ["01:00", "0.200", "3.00", "3.00"],
        ["02:00", "0.100", "3.00", "3.00"],
        ["03:00", "0.250", ".", "."],
    ]
    assert "grid: 6.0 kWh imported" in output
    assert "Runs wäsher €: Thu 15 Jan 01:00 to Thu 15 Jan 03:00 Why" in words(output)
    assert "Starts at 01:00, from the grid at 0.15 on average; starting now would cost 0.60 more" in words(output)
    assert words(output).endswith("Status optimal Bill 0.90 EUR Saving 0.60 EUR less than with no planner")


def test_shortfalls_and_estimates_are_told_in_words(printed, file):
    two_hours = [{"start": "2026-01-15T00:00:00+01:00", "duration": "PT2H", "value": 0.2}]
    output = printed(file(home(GRID | {"import_price": {"values": two_hours, "missing": "hold"}}, CAR)))
    assert "car falls up to 2 kWh below its minimum, Thu 15 Jan 04:00 (minima_kwh)" in words(output)
    assert "grid: import_price is estimated from Thu 15 Jan 02:00" in words(output)
    assert rows(output)[-1][2:] == ["2.00", "-2.00", "8.0"]


def test_a_large_plan_fits_80_columns_in_hourly_means(printed, file):
    loads = [{"type": "load", "name": f"Wärmepumpe 热泵 {n}", "power_kw": [0, 2 * n] * 288} for n in range(1, 10)]
    output = printed(file(home(GRID | {"import_price": 0.2}, *loads, period_minutes=5, horizon_hours=48)))
    assert max(map(cell_len, output.splitlines())) <= 80
    assert len(rows(output)) == 2 * 48
    first_hour = [cell for row in rows(output)[::48] for cell in row[1:]]
    assert first_hour == ["0.200", "45.00", *(f"{n}.00" for n in range(1, 10))]
    assert "Each row is the mean of 1 h" in output


def test_the_hour_that_passes_twice_has_two_rows(printed, file):
    clock = {"start": "2026-10-25T00:00", "time_zone": "Europe/Amsterdam", "period_minutes": 5, "horizon_hours": 48}
    output = printed(file(home(GRID | {"import_price": 0.2}, **clock)))
    assert [row[0] for row in rows(output)[:5]] == ["00:00", "01:00", "02:00", "02:00", "03:00"]
    assert "(UTC+02:00, then UTC+01:00)" in words(output)


@pytest.mark.parametrize("name", ["[/]", "[red]x", ":zap:", "{0}%s"])
def test_names_are_not_markup(printed, file, name):
    assert printed(file(home(GRID, WASHER | {"name": name}))).count(name) == 6  # heading, energy, run, 3 reasons


def test_names_cannot_steer_the_terminal(printed, refusal, file):
    name = "a\x1b[2J\x9b\u202e\r"
    assert printed(file(home(GRID, WASHER | {"name": name}))).replace("\n", "").isprintable()
    assert refusal(name).rstrip("\n").isprintable()


def test_an_ascii_terminal_gets_the_plan(file):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, file(home(GRID, WASHER))], env=environment, capture_output=True, check=True)
    assert rb"w\xe4sher \u20ac: Thu 15 Jan 01:00" in done.stdout
    assert done.stderr == b""


def test_json_does_not_import_rich():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], EXAMPLE, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "highspy" in imported
    assert "rich" not in imported
    assert json.loads(done.stdout)["shortfalls"] == []


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and signals")
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, EXAMPLE], stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and signals")
def test_ctrl_c_is_quiet():
    def heed_ctrl_c():  # a shell starts its background jobs deaf to it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "-"], preexec_fn=heed_ctrl_c, **pipes) as process:
        process.stdin.write(b" " * 2**21)  # more than a pipe holds, so the command is reading once this returns
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == (b"", b"")
    assert process.returncode == -signal.SIGINT

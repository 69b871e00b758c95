"""`wattahead backtest`: what it reads, what it refuses and what it prints."""

import io
import json
import os
import re
import shlex
import shutil
from pathlib import Path

import pytest
from wattahead.cli import main

from tests.core.support import near

EXAMPLES = Path(__file__).parents[2] / "examples"
NIGHT_RATE = [{"from": "00:00", "to": "06:00", "value": 0.1}, {"from": "06:00", "to": "00:00", "value": 0.3}]
GRID = {"type": "grid", "name": "grid", "import_price": NIGHT_RATE}
HOUSE = {"type": "load", "name": "Küche", "power_kw": {"column": "load_kw"}}
BATTERY = {"type": "battery", "name": "battery", "capacity_kwh": 6, "initial_kwh": 0, "max_power_kw": 3}
HISTORY = "time,load_kw,price\n" + "".join(
    f"2026-03-{day}T{hour:02}:00Z,1,0.2\n" for day in (28, 29, 30, 31) for hour in range(24)
)
DAY = ("--from", "2026-03-30", "--days", "1")


def site(*devices, **fields):
    options = {"time_zone": "Europe/Berlin", "currency": "EUR", "period_minutes": 60, "horizon_hours": 12}
    return options | {"devices": list(devices or (GRID, HOUSE, BATTERY))} | fields


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def run(*arguments, document=None, encoding="utf-8", histories=(HISTORY,)):
        text = json.dumps(site() if document is None else document, ensure_ascii=False, indent=1)
        Path("site.json").write_text(text, encoding, newline="\r\n")
        for number, history in enumerate(histories):
            Path(f"{number}.csv").write_text(history, encoding)
        status = main(["backtest", "site.json", *(f"{n}.csv" for n in range(len(histories))), *arguments])
        return status, *capsys.readouterr()

    return run


def result_of(outcome):
    status, output, errors = outcome
    assert (status, errors) == (0, "")
    return json.loads(output)


def test_summary_has_months_cycles_and_the_saving(command):
    history = HISTORY + "".join(f"2026-04-01T{hour:02}:00Z,1,0.2\n" for hour in range(24))
    assert command("--from", "2026-03-31", "--days", "2", histories=[history]) == (
        0,
        """\
Month     Days  No planner  Wattahead  Foresight  Saved
--------  ----  ----------  ---------  ---------  -----
Mar 2026     1        6.00       4.80       4.80   1.20
Apr 2026     1        6.00       4.80       4.80   1.20
All          2       12.00       9.60       9.60   2.40

Period      31 Mar 2026 00:00 to 2 Apr 2026 00:00, 48 periods
Cycles      battery: 2.0 (0.0 with no planner)
Missed      none
Bill        9.60 EUR, or 4.80 EUR a day
Saving      2.40 EUR less than with no planner, which is 100% of what perfect foresight saves
            Compared with no planner: battery on self-consumption
""",
        "",
    )


def test_days_are_those_of_the_local_clock(command):
    result = result_of(command("--from", "2026-03-28T23:00Z", "--days", "1", "--json", document=site(GRID, HOUSE)))
    assert result["boundaries"][::23] == ["2026-03-29T00:00:00+01:00", "2026-03-30T00:00:00+02:00"]
    assert (result["bill"], result["devices"]["Küche"]["power_kw"]) == (near(5.9), [1] * 23)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows_are_read(command, encoding):
    history = HISTORY.replace(",1,0.2", ";0,5").replace("time,load_kw,price", "Zähler\nZeit;load_kw")
    result = result_of(command(*DAY, "--json", document=site(GRID, HOUSE), encoding=encoding, histories=[history]))
    assert (result["bill"], list(result["devices"])) == (near(3), ["grid", "Küche"])


def test_columns_may_be_in_several_files_and_an_unpublished_price_is_noted(command):
    load, price = HISTORY.replace("price", "other"), HISTORY.replace("load_kw", "other")
    document = site(GRID | {"import_price": {"column": "price"}}, HOUSE)
    status, output, errors = command(*DAY, "--json", document=document, histories=[load, price])
    assert (status, json.loads(output)["bill"]) == (0, near(4.8))
    assert '"published_at"' in errors


def test_missed_requirement_and_gap_are_told(command):
    slow = BATTERY | {"max_power_kw": 1, "minima_kwh": [{"at": "04:00", "value": 6}]}
    history = HISTORY.replace("30T10:00Z,1", "30T10:00Z,")
    output = command(*DAY, document=site(GRID, HOUSE, slow), histories=[history])[1]
    assert "battery: minima_kwh on 1 day (1 with no planner), at worst by 2 kWh on 30 Mar 2026 04:00" in output
    assert "Küche: 1 h of power_kw filled" in output


@pytest.fixture
def cores(monkeypatch):
    return lambda count: monkeypatch.setattr(os, "process_cpu_count", lambda: count, raising=False)


def test_variants_run_across_cores_and_keep_their_order(command, cores):
    cores(2)
    variants = result_of(command(*DAY, "--json", "--set", "battery.capacity_kwh=6,2 kWh,4"))["variants"]
    assert [(each["set"], each["bill"]) for each in variants] == [
        ({"battery.capacity_kwh": size}, near(bill)) for size, bill in ((6, 4.8), ("2 kWh", 5.6), (4, 5.2))
    ]


def test_one_long_run_is_shared_out_and_gives_the_same(command, cores, monkeypatch):
    monkeypatch.setattr("wattahead.cli.backtest.jobs.MIN_PART_WEEKS", 0.5)
    rows = (f"2026-05-{1 + hour // 24:02}T{hour % 24:02}:00Z,{hour % 7 / 5}\n" for hour in range(11 * 24))
    history, results = "time,load_kw\n" + "".join(rows), []
    for count in (1, 2):
        cores(count)
        arguments = "--from", "2026-05-03", "--days", "8", "--json"
        results.append(result_of(command(*arguments, document=site(horizon_hours=4), histories=[history])))
    assert results[0] == results[1]


def test_variant_that_fails_on_another_core_is_named(command, cores):
    cores(2)
    status, output, errors = command(*DAY, "--set", "battery.capacity_kwh=6,-1")
    assert (status, output) == (2, "")
    assert errors.startswith("wattahead: with battery.capacity_kwh=-1: device 'battery', field 'capacity_kwh'")


def test_every_combination_is_compared_and_drawn(command, cores):
    cores(1)
    changes = ("--set", "Küche.power_kw.scale=2,1", "--set", "grid.import_price=0.5,0.1")
    output = command(*DAY, *changes, "--plot", "all.svg", document=site(GRID, HOUSE))[1]
    rows = [line.split() for line in output.splitlines()[2:6]]
    assert [row[:3] for row in rows] == [
        ["2", "0.5", "24.00"],
        ["2", "0.1", "4.80"],
        ["1", "0.5", "12.00"],
        ["1", "0.1", "2.40"],
    ]
    assert "2.40 EUR with Küche.power_kw.scale=1, grid.import_price=0.1" in output
    assert "Bill so far" in Path("all.svg").read_text("utf-8")


def test_example_runs_and_is_drawn(tmp_path, capsys):
    files, picture = [str(EXAMPLES / name) for name in ("site.json", "history.csv")], tmp_path / "day.svg"
    status = main(["backtest", *files, "--from", "2026-04-15", "--days", "1", "--json", "--plot", str(picture)])
    result = result_of((status, *capsys.readouterr()))
    assert (len(result["devices"]["dishwasher"]["runs"]), result["shortfalls"], result["fallbacks"]) == (1, [], 0)
    assert all(words in picture.read_text("utf-8") for words in ("Perfect foresight", "dishwasher", "Stored, kWh"))


def test_terminal_shows_a_progress_bar_and_is_left_clean(command, monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr("wattahead.cli.progress.EVERY_SECONDS", 0)
    command(*DAY, document=site(GRID, HOUSE))
    *_, last, wiped, end = terminal.getvalue().split("\r")
    assert (last.split(",")[0], wiped, end) == (f"[{'#' * 20}] 100%", " " * len(last), "")


def house(**source):
    return site(GRID, HOUSE | {"power_kw": source})


@pytest.mark.parametrize(
    ("arguments", "document", "words"),
    [
        ((), [], "must hold one JSON object"),
        ((), site(start="2026-01-01"), "field 'start': is no part of a site"),
        ((), site(currency=3), "field 'currency'"),
        ((), site(time_zone="Berlin"), "IANA"),
        ((), house(column="lod_kw"), "did you mean 'load_kw'?"),
        ((), house(column="load_kw", scael=2), "unknown option 'scael'; did you mean 'scale'?"),
        ((), house(entity_id="sensor.load"), "is read from Home Assistant"),
        (("--from", "30/03/2026"), None, "write it like 2026-01-15"),
        (("--from", "9999-12-31"), None, "too far"),
        (("--days", "5"), None, "to 2026-04-01T02:00:00+02:00, which does not cover"),
        (("--days", "2000"), None, "the limit is 1,100"),
        (("--plot", "a.doc"), None, "must end in .png"),
        (("--plot", "nowhere/a.png"), None, "no such folder"),
        (("--set", "batery.capacity_kwh=1"), None, "did you mean 'battery'?"),
        (("--set", "battery.capacity=1,2"), None, "did you mean 'capacity_kwh'?"),
        (("--set", "battery.capacity=null"), None, "did you mean 'capacity_kwh'?"),
        (("--set", "capacity_kwh=1"), None, "must name a device and its field"),
        (("--set", "battery.capacity_kwh=1,,2"), None, "lacks a value"),
        (("--set", "battery.capacity_kwh.scale=1"), None, "is not an object"),
        (("--set", "grid.import_price=[{from:1}]"), None, "not valid JSON"),
        (("--set", "caution=0", "--set", "caution=1"), None, "given twice"),
        (("--set", f"battery.capacity_kwh={','.join(map(str, range(65)))}"), None, "65 variants"),
    ],
)
def test_bad_input_gets_one_line(command, arguments, document, words):
    status, output, errors = command(*DAY, *arguments, document=document)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert words in errors


def test_a_sum_that_subtracts_a_meter_is_planned_as_its_total(command):
    rows = [
        f"2026-03-{day}T{hour:02}:00Z,{1 - sunny},{3 * sunny},{2 * sunny},1\n"
        for day in (27, 28, 29, 30)
        for hour in range(24)
        for sunny in [int(9 <= hour < 15)]
    ]
    history = "time,bought_kw,made_kw,sold_kw,load_kw\n" + "".join(rows)
    terms = [{"column": "sold_kw", "scale": -1}, {"column": "bought_kw"}, {"column": "made_kw"}]

    def run(source):
        return command(*DAY, "--json", document=site(GRID, HOUSE | {"power_kw": source}, BATTERY), histories=[history])

    assert result_of(run({"sum": terms})) == result_of(run({"column": "load_kw"}))
    assert "takes away more than it adds" in run({"sum": [terms[0] | {"scale": -9}, *terms[1:]]})[2]
    assert 'put both in a "sum"' in run(terms[0])[2]


def documented_commands():
    """The arguments of the reference's commands, and of each `--set` in its table."""
    text = (EXAMPLES.parent / "docs/reference/backtest.md").read_text("utf-8")
    commands = [shlex.split(line)[2:] for line in text.splitlines() if line.startswith("wattahead backtest ")]
    table = text.partition("| `--set` | Tries |")[2].partition("\n\n")[0]
    changes = [[*commands[0][:6], "--set", *shlex.split(cell)] for cell in re.findall(r"^\| `(.*?)` \|", table, re.M)]
    assert (len(commands), len(changes)) == (2, 4)
    return commands + changes


@pytest.mark.parametrize("arguments", documented_commands(), ids=lambda arguments: arguments[-1])
def test_every_command_in_the_reference_runs(arguments, tmp_path, monkeypatch, capsys, cores):
    cores(1)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLES, "examples")
    brief = json.loads(Path("examples/site.json").read_text("utf-8")) | {"horizon_hours": 12, "switch_cost": 0}
    Path("examples/site.json").write_text(json.dumps(brief), "utf-8")
    status = main(["backtest", *arguments, "--days", "1"])  # the last --days counts, and one is enough
    output, errors = capsys.readouterr()
    assert (status, errors, "Wattahead" in output) == (0, "", True)

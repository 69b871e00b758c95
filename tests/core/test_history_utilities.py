"""History files as utilities give them: registers in one column, NEM12, numbered hours and dark nights."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from wattahead.cli.history import read_history
from wattahead.devices import Solar
from wattahead.site.inputs.sources import Source

from tests.core.test_history_files import (
    AUTUMN,
    BERLIN,
    FIELDS,
    HALF_HOUR,
    KW,
    SPRING,
    WINTER,
    Files,
    assert_clean,
    comma,
    lines,
    local,
    times,
)

DAYS = [WINTER, SPRING, AUTUMN]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Files()


def esb(day=WINTER, unit="kW", per_kw=1):
    rows = [
        f"10000000001,24000001,{value * per_kw:.4f},Active {way} Interval ({unit}),{end:%d-%m-%Y %H:%M}"
        for end, kw in zip(times(day, len(KW) + 1)[1:], KW, strict=True)
        for way, value in (("Export", 0.25), ("Import", kw))
    ]
    return ["MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time", *reversed(rows)]


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize(("unit", "per_kw"), [("kW", 1), ("kWh", 0.5)])
def test_esb_has_import_and_export_in_one_column_with_the_unit_in_their_names(files, day, unit, per_kw):
    rows = esb(day, unit, per_kw)
    assert_clean(files.read(rows, column="Read Value", where={"Read Type": "*import*"}), day)
    assert_clean(files.read(rows, column="Read Value", where={"Read Type": "Active Export*"}), day, [0.25] * len(KW))
    assert files.notes == []


def is_day(at):
    return 7 <= at.hour < 22


def fluvius(day=WINTER):
    rows = ["Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);EAN-code;Register;Volume;Eenheid;Validatiestatus"]
    for start, end, kw in zip(times(day), times(day, len(KW) + 1)[1:], KW, strict=True):
        when, rate = f'{start:%d-%m-%Y;%T};{end:%d-%m-%Y;%T};="541400000000000001"', "Dag" if is_day(start) else "Nacht"
        rows += [f"{when};Afname {rate};{comma(kw / 2)};kWh;Uitgelezen", f"{when};Injectie {rate};;kWh;Geen verbruik"]
    return rows


@pytest.mark.parametrize("day", DAYS)
def test_fluvius_has_registers_that_take_turns_and_blanks_for_zero(files, day):
    def read(register):
        return files.read(fluvius(day), column="Volume", where={"Register": register})

    assert_clean(read("Afname*"), day)
    assert_clean(read(["Afname Dag", "Afname Nacht"]), day)
    assert_clean(read("Afname Dag"), day, [kw * is_day(at) for at, kw in zip(times(day), KW, strict=True)])
    assert_clean(read("Injectie*"), day, [0] * len(KW))
    assert files.notes == ["file1.csv: the rows of 'Afname Nacht' take turns with the chosen ones, and are not counted"]


def test_a_file_of_one_day_is_not_dated_by_its_rows_ends(files):
    assert_clean(files.read(fluvius()[:97], column="Volume", where={"Register": "Afname*"}), expected=KW[:48])


def labelled(*registers):
    rows = (f"{at},{name},{value(kw)}" for at, kw in zip(times(), KW, strict=True) for name, value in registers)
    return ["time,meter,load_kw", *(row for row in rows if not row.endswith("None"))]


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (esb(AUTUMN), {"column": "Read Value"}, """'Active Export Interval (kW)', 'Active Import Interval (kW)'"""),
        (
            fluvius(),
            {"column": "Volume"},
            """'Injectie Nacht'; choose by giving the column "where": {"Register": "Afname*"}""",
        ),
        (labelled((11, float), (12, lambda kw: "")), {}, "'meter' is '11', '12'"),
        (labelled(("a", float), ("b", float)), {}, "'meter' is 'a', 'b'"),
        (labelled(("a1", float), ("a2", round)), {"where": {"meter": "a*"}}, '"where": {"meter": "a1"}'),
        (
            labelled(("Import", lambda kw: kw if kw > 1 else None), ("Export", lambda kw: None if kw > 1 else kw)),
            {},
            "'meter' is 'Export', 'Import'",
        ),
        (labelled(("a", float)), {"where": {"meter": "b"}}, "has no row in which 'meter' is 'b'; it is 'a'"),
        (labelled(("a", float)), {"where": {"metre": "a"}}, "did you mean 'meter'?"),
        (labelled(("a", float)), {"where": "a"}, "'where' must be like"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_registers_are_never_mixed(files, rows, options, words):
    assert words in files.refusal(rows, **options)


def test_a_status_or_a_repeated_hour_is_no_register(files):
    rows = lines(lambda at, kw: f"{local(at, kw)},{'RE'[kw > 2]},{at:%Z}", "time,load_kw,quality,season", AUTUMN)
    assert_clean(files.read(rows), AUTUMN)


def test_a_register_may_be_in_one_of_the_files(files):
    assert_clean(files.read(labelled((1, round)), labelled((2, float)), where={"meter": 2}))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,value,Maat", "{at},{kwh},kWh"),
        ("time,,value", "{at},KWH,{kwh}"),
        ("id,time,value,quality,measured in", "7,{at},{kwh},P,kilowatt hours"),
        ("time,other,u,value,u", "{at},{wh},Wh,{kwh},kWh"),
        ("time,u,value,u,other", "{at},kWh,{kwh},Wh,{wh}"),
        ("time,value,other,u", "{at},{kwh},{kwh},kWh"),
    ],
)
def test_the_unit_may_be_in_a_column_of_any_name(files, header, row):
    assert_clean(files.read(lines(lambda at, kw: row.format(at=at, kwh=kw / 2, wh=kw * 500), header), column="value"))
    assert files.notes == []


def test_a_unit_beside_the_value_must_be_one_of_power(files):
    assert "is in 'm³'" in files.refusal(lines(lambda at, kw: f"{at},{kw},m³", "time,value,x"), column="value")
    mixed = lines(lambda at, kw: f"{at},{kw},{'kW' if kw > 1 else 'W'}", "time,value,x")
    assert "changes its unit: 'x' is 'W', 'kW'" in files.refusal(mixed, column="value")


def test_two_names_in_one_file_are_joined_only_if_they_take_turns(files):
    both = lines(lambda at, kw: f"{at},{kw},{kw}", "time,low_kw,high_kw")
    assert "'high_kw' and 'low_kw' are both in this file" in files.refusal(both, column=["low_kw", "high_kw"])
    in_turn = lines(lambda at, kw: f"{at},,{kw}" if is_day(at) else f"{at},{kw},", both[0])
    assert_clean(files.read(in_turn, column=["low_kw", "high_kw"]))
    term = Source(("house", "power_kw", 1), FIELDS["power_kw"], {"column": "high_kw"})
    by_day = [kw * is_day(at) for at, kw in zip(times(), KW, strict=True)]
    assert_clean(read_history(["file1.csv"], [term], BERLIN, print)[term.place], expected=by_day)


MARKET_MIDNIGHT = datetime(2026, 4, 3, 14, tzinfo=UTC).timestamp()  # of 4 April; Sydney's clocks go back on the 5th


def channel(suffix="E1", minutes=30, unit="KWH", nmi="4100000001", serial="M1"):
    return f"200,{nmi},E1B1,{suffix},{suffix},N1,{serial},{unit},{minutes},"


def day_of(day, values, quality="A", updated="20260410000000"):
    return f"300,2026040{day},{','.join(map(str, values))},{quality},,,{updated},"


def nem12(*records):
    return ["100,NEM12,202604100000,MDP,RETAILER", *records, "900"]


@pytest.mark.parametrize("minutes", [5, 15, 30])
@pytest.mark.parametrize(("unit", "per_kwh"), [("KWH", 1), ("Wh", 1000), ("MWH", 0.001)])
def test_nem12_is_read_in_market_time(files, minutes, unit, per_kwh):
    power_kw = np.linspace(0.5, 3, 1440 // minutes)  # which rises all day, as a total would
    days = [day_of(day, [f"{kw * minutes / 60 * per_kwh:.12f}" for kw in power_kw]) for day in (4, 5)]
    rows = nem12(channel("B1"), day_of(4, [9] * 48), channel("E1", minutes, unit), *days, "500,O,S01,20260410000000,")
    for written in (rows, rows[1:], [row.replace(",", ";").replace(".", ",") + ";;" for row in rows]):
        found = files.read(written, column="E1")
        assert (found.start, found.step_seconds) == (MARKET_MIDNIGHT, 60 * minutes)
        assert found.values == pytest.approx(np.tile(power_kw, 2))
    assert files.read(rows, column="E1", time_zone="+08:00").start == MARKET_MIDNIGHT + 7200
    assert files.notes == []


def test_nem12_has_gaps_corrections_and_new_meters(files):
    rows = nem12(
        channel(),
        day_of(4, [1] * 48, updated="20260411000000"),
        day_of(4, [7] * 48, "E52"),
        day_of(5, [0, 0] + [1] * 46, "V"),
        "400,1,2,N,,",
        "400,3,48,S14,76,",
        day_of(6, [0] * 48, "N"),
        day_of(7, [1] * 24 + [0] * 24),
        channel(serial="M2"),
        day_of(7, [0] * 24 + [1] * 24),
        channel(minutes=15, serial="M2"),
        day_of(8, [0.5] * 96),
    )
    expected = [2] * 96 + [np.nan] * 4 + [2] * 92 + [np.nan] * 96 + [2] * 192
    assert files.read(rows, column="E1").values.tolist() == pytest.approx(expected, nan_ok=True)


def test_nem12_with_several_meters_needs_one_to_be_chosen(files):
    rows = nem12(channel(), day_of(4, [1] * 48), channel(nmi="4100000002"), day_of(4, [2] * 48))
    assert "'NMI' is '4100000001', '4100000002'" in files.refusal(rows, column="E1")
    assert files.read(rows, column="E1", where={"nmi": "*2"}).values.tolist() == [4] * 48


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (nem12(channel(), day_of(4, [1] * 47)), "row 3: has 47 values, but a day of 30 minutes each has 48"),
        (nem12(channel(), day_of(4, [1] * 96)), "row 3: has 96 values"),
        (nem12(channel(), day_of(0, [1] * 48)), "row 3: '20260400' is not a date"),
        (nem12(channel(), day_of(4, ["x"] * 48)), "row 3: 'x' is not a number"),
        (nem12(channel(), day_of(4, [1] * 48), "400,1,49,N,,"), "row 4: is a 400 record"),
        (nem12(channel(minutes=7)), "row 2: has '7' as its ninth cell"),
        (nem12(day_of(4, [1] * 48)), "no 200 record above it"),
        (nem12(channel(unit="KVARH"), day_of(4, [1] * 48)), "is in 'kvarh'"),
        (nem12(channel("E2"), day_of(4, [1] * 48)), "'E2'"),
        (["100,NEM13,202604100000,MDP,RETAILER", "900"], "ask for interval data"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_faulty_nem12_file_is_refused(files, rows, words):
    assert words in files.refusal(rows, column="E1")


def numbered(day, minutes, spell="{}", by_clock=False, first=1):
    """Three whole days' rows, and their powers."""
    last = datetime.fromisoformat(day).date() + timedelta(2)
    starts, counts, rows = [at for at in times(day, 74 * 60 // minutes, minutes) if at.date() <= last], Counter(), []
    power_kw = [KW[n % len(KW)] for n in range(len(starts))]
    for at, kw in zip(starts, power_kw, strict=True):
        place = (60 * at.hour + at.minute) // minutes if by_clock else counts[at.date()]
        counts[at.date()] += 1
        rows.append(f"ES01;{at:%d/%m/%Y};{spell.format(place + first)};{comma(kw)};R")
    return ["CUPS;Fecha;Hora;load_kw;Metodo", *rows], power_kw


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize(
    ("minutes", "options"),
    [
        (60, {}),
        (30, {}),
        (15, {}),
        (60, {"spell": "{:02}:00"}),
        (60, {"spell": "{:.1f}"}),
        (60, {"by_clock": True}),
        (60, {"by_clock": True, "first": 0}),
    ],
)
def test_numbered_hours_are_read_across_a_clock_change(files, day, minutes, options):
    (header, *rows), power_kw = numbered(day, minutes, **options)
    assert_clean(files.read([header, *rows]), day, power_kw, 60 * minutes)
    assert_clean(files.read([header.replace("Hora", "Nr"), *reversed(rows)]), day, power_kw, 60 * minutes)
    assert files.notes == []


def test_numbers_that_fit_no_day_are_refused(files):
    rows, power_kw = numbered(WINTER, 60)
    assert "row 74: has the number 25, but 2026-01-16 has 24" in files.refusal([*rows, "ES01;16/01/2026;25;1,5;R"])
    assert_clean(files.read([*rows, "ES01;16/01/2026;25;;R", "Total;;900;99,5;"]), WINTER, power_kw, 3600)
    assert "up to 12 in a day, which does not show how long one lasts" in files.refusal(rows[:13])
    assert "a day of 24 rows, but others have 96" in files.refusal(rows + numbered("2026-01-17", 15)[0][1:])


def sun_kw(at):
    return round(max(3 - abs(at.hour + at.minute / 60 - 12.5) * 0.7, 0), 2)


@pytest.mark.parametrize("night", [",", ",n/a", None])
def test_solar_is_zero_at_night_but_a_gap_by_day_stays_one(files, night):
    starts = times(count=5 * 48)
    lost = {*starts[24:26], *starts[96 + 24 : 144]}  # an hour at noon, and a whole afternoon
    cells = {at: f",{sun_kw(at)}" if sun_kw(at) and at not in lost else night for at in starts}
    Path("roof.csv").write_text("\n".join(["time,roof_kw", *(f"{at}{cell}" for at, cell in cells.items() if cell)]))
    field = next(each for each in Solar.FIELDS if each.name == "forecast_kw")
    source = Source(("roof", field.name), field, {"column": "roof_kw"})
    found = read_history(["roof.csv"], [source], BERLIN, print)[source.place]
    assert_clean(found, expected=[(np.nan if sun_kw(at) > 0.45 else 0) if at in lost else sun_kw(at) for at in starts])


def test_a_load_that_is_blank_at_night_has_gaps(files):
    found = files.read(lines(lambda at, kw: f"{at},{kw if is_day(at + HALF_HOUR) else ''}"))
    assert np.isnan(found.values).sum() == 3 * 18

"""History files as people have them give what the clean file gives, or say which row is wrong and why."""

import random
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from wattahead import ScenarioError
from wattahead.cli import history
from wattahead.cli.history import read_history, table
from wattahead.devices import Grid, Load, ThermalLoad
from wattahead.site.inputs.sources import Source

BERLIN = ZoneInfo("Europe/Berlin")
WINTER, SPRING, AUTUMN = "2026-01-14", "2026-03-28", "2025-10-25"  # the clocks change on the last two's next day
FIELDS = {field.name: field for kind in (Grid, Load, ThermalLoad) for field in kind.FIELDS}
ROWS = 144
KW = [round(value, 3) for value in np.random.default_rng(1).uniform(0.2, 2.6, ROWS).tolist()]
TOTALS = [0.0, *accumulate(kw / 2 for kw in KW)]


def times(day=WINTER, count=ROWS, minutes=30):
    start = datetime.fromisoformat(day).replace(tzinfo=BERLIN).astimezone(UTC)
    return [(start + timedelta(minutes=minutes * row)).astimezone(BERLIN) for row in range(count)]


def lines(row=lambda at, kw: f"{at.isoformat()},{kw}", header="time,load_kw", day=WINTER):
    return [header, *map(row, times(day), KW)]


def local(at, kw):
    return f"{at:%Y-%m-%d %H:%M},{kw}"


def comma(number):
    return str(number).replace(".", ",")


def with_row(rows, number, text):
    return [*rows[: number - 1], text, *rows[number:]]


def with_cell(number, cell, header="time,load_kw"):
    return with_row(lines(header=header), number, f"{times()[number - 2].isoformat()},{cell}")


class Files:
    def __init__(self):
        self.notes = []

    def read(self, *files, field="power_kw", column="load_kw", **options):
        paths = [f"file{number}.csv" for number in range(1, len(files) + 1)]
        for path, content in zip(paths, files, strict=True):
            Path(path).write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
        source = Source(("house", field), FIELDS[field], {"column": column, **options})
        return read_history(paths, [source], BERLIN, self.notes.append)[source.place]

    def refusal(self, *files, **options):
        with pytest.raises(ScenarioError) as caught:
            self.read(*files, **options)
        return str(caught.value)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Files()


def assert_clean(found, day=WINTER, expected=KW, step_seconds=1800):
    assert (found.start, found.step_seconds) == (times(day)[0].timestamp(), step_seconds)
    assert found.values.tolist() == pytest.approx(expected, abs=1e-6, nan_ok=True)


GERMAN = ["Zählerstandsgang für März", "Kunde;4711", ""]
GERMAN += lines(lambda at, kw: f"{at:%d.%m.%Y};{at:%H:%M};{comma(kw)};", "Datum;Uhrzeit;load_kw;")
LAYOUTS = {
    "clean": lines(),
    "semicolons and decimal commas": lines(lambda at, kw: f"{at.isoformat()};{comma(kw)}", "time;load_kw"),
    "quoted decimal commas": lines(lambda at, kw: f'"{at.isoformat()}","{comma(kw)}"', '"time","load_kw"'),
    "tabs": lines(lambda at, kw: f"{at.isoformat()}\t{kw}", "time\tload_kw"),
    "a line that names the separator": ["sep=;", *lines(lambda at, kw: f"{at.isoformat()};{kw}", "time;load_kw")],
    "a title": ["My home, load_kw and more", "Exported,2026-02-01 10:00", "", *lines()],
    "a sum and a footer": [*lines(), f"Total,{sum(KW)}", "", "All values are provisional"],
    "empty rows": [text for row in lines() for text in (row, "", ",")],
    "newest first": [lines()[0], *lines()[:0:-1]],
    "no order": [lines()[0], *random.Random(1).sample(lines()[1:], ROWS)],
    "two exports pasted together": [*lines()[:100], *lines()[:1], *lines()[80:]],
    "the header in other letters": lines(header=" Time , Load (kW) "),
    "the time in the last column": lines(lambda at, kw: f"7,{kw},{at.isoformat()}", "meter,load_kw,when"),
    "a byte-order mark": "\r\n".join(lines()).encode("utf-8-sig"),
    "UTF-16": "\r\n".join(lines()).encode("utf-16"),
    "Windows-1252": "\r\n".join(GERMAN).encode("cp1252"),
    "carriage returns alone": "\r".join(lines()).encode(),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_any_layout_reads_as_the_clean_file(files, name):
    assert_clean(files.read(LAYOUTS[name]))
    assert files.notes == []


HALF_HOUR = timedelta(minutes=30)
SPELLINGS = {
    "UTC": lambda at: f"{at.astimezone(UTC):%Y-%m-%dT%H:%M:%S.000Z}",
    "local": lambda at: f"{at:%Y-%m-%d %H:%M:%S}",
    "day first": lambda at: f"{at:%d/%m/%Y %H:%M}",
    "points": lambda at: f"{at:%d.%m.%Y %H:%M} Uhr",
    "month first": lambda at: f"{at.month}/{at.day}/{at:%Y %I:%M %p}",
    "a month's name": lambda at: f"{at:%d-%b-%Y %H:%M}",
    "a weekday": lambda at: f'"{at:%a, %B %d, %Y %H:%M}"',
    "an abbreviated zone": lambda at: f"{at:%Y/%m/%d %H:%M %Z}",
    "digits alone": lambda at: f"{at:%Y%m%d%H%M}",
    "Unix seconds": lambda at: f"{at.timestamp():.0f}",
    "Unix milliseconds": lambda at: f"{at.timestamp() * 1000:.0f}",
    "a spreadsheet's serial": lambda at: f"{at.replace(tzinfo=UTC).timestamp() / 86400 + 25569:.5f}",
    "a range": lambda at: f"{at:%d.%m.%Y %H:%M} - {at + HALF_HOUR:%d.%m.%Y %H:%M}",
    "a range that looks like an offset": lambda at: f"{at:%Y-%m-%d %H:%M}-{at + HALF_HOUR:%H:%M}",
}


@pytest.mark.parametrize("day", [WINTER, SPRING, AUTUMN])
@pytest.mark.parametrize("name", SPELLINGS)
def test_any_spelling_of_time_reads_across_a_clock_change(files, name, day):
    assert_clean(files.read(lines(lambda at, kw: f"{SPELLINGS[name](at)},{kw}", day=day)), day)


def test_the_repeated_hour_is_told_apart_by_the_order_of_the_rows(files):
    header, *rows = lines(local, day=AUTUMN)
    assert_clean(files.read([header, *reversed(rows)]), AUTUMN)
    assert_clean(files.read([header, *sorted(rows, key=lambda row: row[:16])]), AUTUMN)
    refusal = files.refusal([header, *random.Random(1).sample(rows, ROWS)])
    assert "show 2025-10-26 02:00 twice, and the rows are in no order" in refusal


def test_a_clock_that_never_changes_must_be_named(files):
    rows = lines(lambda at, kw: local(at.astimezone(UTC) + timedelta(hours=1), kw), day=SPRING)
    assert "row 54: the clocks of Europe/Berlin skip 2026-03-29 02:00" in files.refusal(rows)
    assert_clean(files.read(rows, time_zone="+01:00"), SPRING)
    files.read(lines(lambda at, kw: local(at.astimezone(UTC) + timedelta(hours=1), kw), day=AUTUMN))
    assert "show 2025-10-26 02:00 twice, but the file once" in files.notes[0]


def test_a_zone_is_heeded_wherever_the_file_names_it(files):
    def in_utc(at, kw):
        return local(at.astimezone(UTC), kw)

    assert_clean(files.read(lines(in_utc, "Time (UTC),load_kw")))
    assert_clean(files.read(lines(lambda at, kw: f"{in_utc(at, kw)},UTC", "time,load_kw,Time zone")))
    assert_clean(files.read(lines(local, "Time (CET/CEST),load_kw", AUTUMN)), AUTUMN)
    titled = ["All times are in UTC", *lines(in_utc)]
    assert "names the zone 'UTC', but on 2026-01-14 the site's is CET" in files.refusal(titled)
    assert_clean(files.read(titled, time_zone="UTC"))
    assert "names the zone 'CET'" in files.refusal(lines(local, "Time (CET),load_kw", "2026-07-14"))


def test_day_and_month_are_never_guessed(files):
    rows = lines(lambda at, kw: f"{at:%d/%m/%Y %H:%M},{kw}", day="2026-02-03")
    assert files.refusal(rows) == (
        "device 'house', field 'power_kw': file1.csv, row 2: '03/02/2026' does not show which is the day and which the "
        'month; give the column "date_order": "dmy" or "mdy"'
    )
    assert_clean(files.read(rows, date_order="dmy"), "2026-02-03")


def test_dates_that_a_spreadsheet_has_half_swapped_are_refused(files):
    rows = lines(lambda at, kw: f"{at:{'%m/%d' if at.day <= 12 else '%d/%m'}/%Y %H:%M},{kw}", day="2026-01-11")
    assert "row 2: '01/11/2026' seems to have day and month swapped" in files.refusal(rows)


def test_times_may_be_the_ends_of_their_rows(files):
    def ending(at, kw):
        return local(at + HALF_HOUR, kw)

    assert_clean(files.read(lines(ending, "Interval end,load_kw")))
    assert_clean(files.read(lines(lambda at, kw: f"{at + HALF_HOUR:%F %R},{local(at, kw)}", "to,from,load_kw")))
    assert "row 2: column 'load_kw' seems to have the time at which each row ends" in files.refusal(lines(ending))
    assert_clean(files.read(lines(ending), stamp="end"))
    until_24 = lines(
        lambda at, kw: f"{at:%F},{at.hour + at.minute // 30}:{30 - at.minute:02},{kw}", "date,time,load_kw"
    )
    assert_clean(files.read(until_24))


@pytest.mark.parametrize(
    ("name", "per_kw"),
    [
        ("load_w", 1000),
        ("Load [Watts]", 1000),
        ("loadKWh", 0.5),
        ("Load (kWh)", 0.5),
        ("Load (k Wh)", 0.5),
        ("Load in kW·h", 0.5),
        ("Load (watt hours)", 500),
        ("Load in Kilowattstunden", 0.5),
        ("Load [Wh] of the 5 kW heater", 500),
        ("Load (MW)", 0.001),
    ],
)
def test_the_unit_in_a_name_is_converted(files, name, per_kw):
    assert_clean(files.read(lines(lambda at, kw: f"{at},{kw * per_kw:.7f}", f"time,{name}"), column=name))


def test_a_unit_may_stand_below_the_header_beside_the_value_or_in_its_cell(files):
    header, *rows = lines(lambda at, kw: f"{at},{kw * 1000:.0f}", "time,load")
    assert_clean(files.read([header, ",[W]", *rows], column="load"))
    assert_clean(files.read([f"{header},unit", *(f"{row},W" for row in rows)], column="load"))
    assert_clean(files.read([header, *(f"{row} W" for row in rows)], column="load"))
    assert_clean(files.read([header, *rows], column="load", unit="W"))
    assert files.notes == []


def test_a_column_is_found_in_another_unit(files):
    assert_clean(files.read(lines(lambda at, kw: f"{at},{kw / 2}", "time,load_kwh")))


def test_prices_and_temperatures_are_converted_and_scaled(files):
    rows = lines(lambda at, kw: f"{at},{kw * 1000},{kw * 100},{kw * 1.8 + 32}", "time,EUR/MWh,Price (ct/kWh),Out °F")
    assert_clean(files.read(rows, field="import_price", column="EUR/MWh"))
    assert_clean(files.read(rows, field="outdoor_c", column="Out °F"))
    assert_clean(files.read(rows, field="import_price", column="Price", scale=2), expected=[2 * kw for kw in KW])


@pytest.mark.parametrize(
    ("name", "per_kw", "options", "cause"),
    [
        ("load", 1000, {}, "names no unit, and is too high for a home's kW"),
        ("Consumption", 0.5, {}, "names no unit, and may be a power or an energy"),
        ("price", 100, {"field": "import_price"}, "names no unit, and is too high for most currencies"),
        ("Roof W", 1, {}, "is never above 25 W"),
        ("load_w", 1000, {"scale": 0.001}, "is converted without a scale"),
        ("load_kvarh", 1, {}, "is in 'kvarh', but must be a power"),
        ("load_kw", -1, {}, 'is never above zero; if its sign is the other way round, give the column "scale": -1'),
    ],
)
def test_units_are_never_guessed(files, name, per_kw, options, cause):
    assert cause in files.refusal(lines(lambda at, kw: f"{at},{kw * per_kw}", f"time,{name}"), column=name, **options)


def test_plain_numbers_are_in_the_fields_unit_with_a_note(files):
    assert_clean(files.read(lines(header="time,load"), column="load"))
    assert "column 'load' names no unit and is read in kW" in files.notes[0]


def test_thousands_and_decimals_are_never_guessed(files):
    rows = lines(lambda at, kw: f"{at};{kw * 1000:,.0f}", "time;load_w")
    assert "row 2: '1,428' may have decimals or thousands" in files.refusal(rows)
    assert_clean(files.read(rows, decimal="."))
    assert_clean(files.read(lines(lambda at, kw: f"{at};{comma(f'{kw * 1000:_.1f}').replace('_', '.')}", rows[0])))


def meter(totals, header="time,meter_kwh"):
    return [header, *(f"{at},{total:.4f}" for at, total in zip(times(count=ROWS + 1), totals, strict=True))]


def test_a_running_total_gives_the_power_between_its_readings(files):
    header, *rows = meter([12345 + total for total in TOTALS])
    assert_clean(files.read([header, *rows], column="meter_kwh"))
    assert "is read as a running total" in files.notes[0]
    assert_clean(files.read([header, *rows[70:]], [header, *rows[:70]], column="meter_kwh"))


def test_a_total_may_start_again_each_day(files):
    daily = [total - TOTALS[max(row - 1, 0) // 48 * 48] for row, total in enumerate(TOTALS)]
    assert_clean(files.read(meter(daily), column="meter_kwh"))


def test_a_meter_that_drops_to_zero_for_a_moment_leaves_a_gap(files):
    totals = [(12345 + total) * (row != 20) for row, total in enumerate(TOTALS)]
    assert_clean(files.read(meter(totals), column="meter_kwh"), expected=[*KW[:19], np.nan, np.nan, *KW[21:]])
    assert "row 21: column 'meter_kwh' has no value at 2026-01-14 09:30; its gaps are 1 h in all" in files.notes[1]


def test_a_total_in_a_row_that_names_its_start_needs_to_be_placed(files):
    rows = ["start,meter_kwh", *(f"{at - HALF_HOUR},{kwh}" for at, kwh in zip(times(count=145), TOTALS, strict=True))]
    assert "may have been read at its row's time, or at the end" in files.refusal(rows, column="meter_kwh")
    assert_clean(files.read(rows, column="meter_kwh", stamp="start"))


def test_a_total_is_never_taken_for_a_power(files):
    assert "names no unit, and seems to be a running total" in files.refusal(meter(TOTALS, "time,a"), column="a")


@pytest.mark.parametrize("rows", [with_row(lines(), 12, ""), *(with_cell(12, cell) for cell in ("", "n/a", "-"))])
def test_a_gap_stays_a_gap_and_is_told(files, rows):
    assert_clean(files.read(rows), expected=[*KW[:10], np.nan, *KW[11:]])
    assert "has no value at 2026-01-14 05:00; its gaps are 0.5 h in all" in files.notes[0]


def test_the_step_may_change_within_a_file(files):
    hours = [f"{at},1" for at in times(count=24, minutes=60)]
    halves = [f"{at},1" for at in times("2026-01-15", 48)]
    assert_clean(files.read(["time,load_kwh", *hours, *halves]), expected=[1] * 48 + [2] * 48)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (with_cell(12, "#DIV/0!"), "row 12: '#DIV/0!' is not a number"),
        (with_cell(12, "inf"), "row 12: 'inf' is not a number"),
        (with_cell(12, "1e300"), "row 12: '1e300' is too large"),
        (with_cell(12, "0,5"), "row 12: has 3 cells, but the header has 2; with decimal commas"),
        (with_cell(12, '"0,5"'), "row 12: '0,5' is not a number with '.' before its decimals"),
        (with_cell(12, "500 W"), "row 12: '500 W' is in W, but the column has kw too"),
        (with_cell(12, "-9999"), "row 12: column 'load_kw' is far from all its other values"),
        (with_cell(12, '0.5,"guess', "time,load_kw,note"), "row 12: has a cell that does not end"),
        (with_row(lines(), 12, "2026-01-32 05:00,1"), "row 12: '2026-01-32' is not a date"),
        (with_row(lines(), 12, "2026-01-14 25:00,1"), "row 12: '2026-01-14 25:00' is not a date and time"),
        (with_row(lines(), 12, "soon,1"), "row 12: 'soon' is not a date and time"),
        (with_row(lines(), 12, ",1"), "row 12: has values but no time"),
        (with_row(lines(), 12, "2062-01-14 05:00,1"), "row 12: makes the file cover more than the limit of 10 years"),
        ([*lines(), f"{times()[3]},9"], "row 146: column 'load_kw' has 9, but row 5 has 2.477 for the same time"),
        (lines()[:2], "row 2: column 'load_kw' has only this row"),
        (lines()[:1], "file1.csv: has no rows"),
        (lines()[1:], "file1.csv: has no header"),
        ([" "], "file1.csv: is empty"),
        (lines(header="time,laod_kw"), "has no column 'load_kw'; did you mean 'laod_kw'?"),
        (lines(lambda at, kw: f"{at},{kw},1", "time,load_kw,load_kw"), "has the columns 'load_kw' and 'load_kw'"),
        (["date,load_kwh", *(f"2026-01-{day},{day % 3}" for day in range(13, 20))], "has a day or more between"),
        (['{"time": 1}'], "is not a table"),
        (b"PK\x03\x04\x14\x00\x00\x00\xff\xfe\xfd", "is not text, but a workbook"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_cannot_be_read_is_refused_with_its_row_and_cause(files, rows, message):
    assert message in files.refusal(rows)


def test_a_wrong_option_names_the_device_and_the_field(files):
    expected = "device 'house', field 'power_kw': 'stamp' must be 'start' or 'end', not 'middle'"
    assert files.refusal(lines(), stamp="middle") == expected
    assert "'time_zone' must be like Europe/Berlin" in files.refusal(lines(), time_zone="../Mars")


def test_files_are_joined_and_must_agree_where_they_overlap(files):
    header, *rows = lines()
    watts = lines(lambda at, kw: f"{at};{kw * 1000:.0f}", "Zeit;Last (W)")
    assert_clean(files.read([header, *rows[60:]], watts[:80], column=["load_kw", "Last (W)"]))
    other = lines(lambda at, kw: f"{at},{kw * 2}")
    assert "differs from 'load_kw' in file1.csv" in files.refusal(lines(), other)
    assert_clean(files.read(other, lines(), file="file2.csv"))


def states(entity_id, instants, values):
    return [f"{entity_id},{v},{at.astimezone(UTC):%FT%T.000Z}" for at, v in zip(instants, values, strict=True)]


def test_a_state_from_the_history_panel_holds_until_the_next(files):
    start = times()[0]
    instants = [start + timedelta(seconds=seconds) for seconds in (0, 150, 600, 900, 1050)]
    rows = ["entity_id,state,last_changed", *states("sensor.house", instants, (1000, 3000, "unavailable", 500, 500))]
    rows += states("sensor.other", instants, "abcde")
    assert "names no unit" in files.refusal(rows, column="sensor.house")
    assert_clean(files.read(rows, column="sensor.house", unit="W"), expected=[2, 3, np.nan, 0.5], step_seconds=300)


def test_the_history_panel_stamps_hourly_means_with_their_end(files):
    hours = times(count=5, minutes=60)
    instants = [*hours[1:], hours[-1] + timedelta(seconds=7)]
    rows = ["entity_id,state,last_changed", *states("sensor.house", instants, (1, 2, 3, 4, 4))]
    assert files.read(rows, column="sensor.house", unit="kW").values[:48].tolist() == pytest.approx(
        np.repeat([1, 2, 3, 4], 12)
    )
    assert "has only whole hours" in files.refusal(rows[:-1], column="sensor.house", unit="kW")


def test_the_energy_dashboard_has_a_row_for_each_meter(files):
    rows = [
        "entity_id,type,unit," + ",".join(f"{at.astimezone(UTC):%FT%T.000Z}" for at in times(count=3, minutes=60)),
        "sensor.day,grid_consumption,kWh,1,,0.5",
        "sensor.night,grid_consumption,kWh,0.25,2,0",
        "sensor.roof,solar_production,kWh,0,3,1",
    ]
    assert_clean(files.read(rows, column="grid_consumption"), expected=[1.25, 2, 0.5], step_seconds=3600)
    assert_clean(files.read(rows, column="sensor.roof"), expected=[0, 3, 1], step_seconds=3600)


@pytest.mark.parametrize(
    ("module", "limit", "value", "message"),
    [
        (table, "MAX_ROWS", 100, "has more than the limit of 100 rows"),
        (history, "MAX_FILES", 1, "there are 2 history files; the limit is 1"),
        (history, "LARGEST_TOTAL_MB", 0, "together larger than the limit of 0 MB"),
    ],
)
def test_each_limit_is_named(files, monkeypatch, module, limit, value, message):
    monkeypatch.setattr(module, limit, value)
    assert message in files.refusal(lines(), lines())

"""Tables of prices as people paste and save them."""

import calendar

import pytest
from wattahead import ScenarioError
from wattahead.site.inputs.doubts import typed_doubts
from wattahead.site.kinds.grid.table_csv import read_csv, text_of_file, write_csv

from tests.core.site_support import grid
from tests.core.test_site_tariffs import planned

MONTHS, WEEK = range(1, 13), ["mon", "tue", "wed", "thu", "fri"]
KEYS = [(month, day, hour) for month in MONTHS for day in (0, 1) for hour in range(24)]
DAY_TYPES, GERMAN = ("Weekday", "Weekend/Holiday"), "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez"


def price(month, day, hour):
    return round(month / 100 + day / 5 + hour / 10_000, 4)


def long(heading, row):
    return "\r\n".join([heading, *(row(*key, price(*key)) for key in KEYS)])


def wide(heading, row, keys):
    return "\n".join([heading, *("\t".join(map(str, row(*key))) for key in dict.fromkeys(keys))])


PLAIN = long("month,day type,hour,price", lambda m, d, h, p: f"{m},{DAY_TYPES[d]},{h},{p}")
LAYOUTS = {
    "german": long(
        "\ufeffMonat;Tagestyp;Von;Bis;Preis (ct/kWh)",
        lambda m, d, h, p: f"{GERMAN.split()[m - 1]};{('Mo-Fr', 'Sa, So')[d]};{h}:00;{h}:59;{100 * p:.2f}".replace(
            ".", ","
        ),
    ),
    "hour ending": long(
        "Export rates, in $/MWh\n\nMonth,Days,Hour,Note,Rate",
        lambda m, d, h, p: f'{calendar.month_name[m]},{DAY_TYPES[d]},{h + 1},,"${1000 * p:.1f}"',
    ),
    "hours across": wide(
        "\t".join(["Month", "Day", *(f"{h % 12 or 12} {'AP'[h // 12]}M" for h in range(24))]),
        lambda m, d: [m, DAY_TYPES[d], *(price(m, d, h) for h in range(24))],
        (key[:2] for key in KEYS),
    ),
    "months across": wide(
        "\t".join(["Day", "Hour", *map(str, MONTHS)]),
        lambda d, h: [DAY_TYPES[d], f"{h}-{h + 1}", *(price(m, d, h) for m in MONTHS)],
        (key[1:] for key in KEYS),
    ),
    "days across": wide(
        "Month\tHour\tWeekday\tWeekend", lambda m, h: [m, h, price(m, 0, h), price(m, 1, h)], (k[::2] for k in KEYS)
    ),
}


def test_576_rows_price_each_hour_of_a_friday_in_july_and_a_saturday_in_august():
    rows = read_csv(PLAIN)
    assert (len(rows), rows[23]) == (
        576,
        {"value": 0.0123, "from": "23:00", "to": "00:00", "days": WEEK, "months": ["jan"]},
    )
    assert planned({"import_price": rows}, start="2026-07-31T22:00") == [0.0722, 0.0723, 0.28, 0.2801]
    assert read_csv(write_csv(rows)) == rows


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts_give_the_same_rows(layout):
    assert sorted(map(repr, read_csv(LAYOUTS[layout]))) == sorted(map(repr, read_csv(PLAIN)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_has_seasons_half_hours_and_dates(encoding):
    text = "Måned;Time;First day;Pris (øre/kWh)\nNov-Feb;17:30;31.01.2027;-12,5\n;;;40"
    assert read_csv(text_of_file(text.encode(encoding))) == [
        {
            "value": -0.125,
            "from": "17:30",
            "to": "18:00",
            "months": ["jan", "feb", "nov", "dec"],
            "first_day": "2027-01-31",
        },
        {"value": 0.4},
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,weekday,0,0.2", "needs a first row of headings"),
        ("hour,price", "has 0 prices"),
        ("hour,price\n\n1,0,25", "row 3: .* use semicolons"),
        ("hour,price\n25,0.2", "row 2: '25' is no hour"),
        ("month,price\nJu,0.2", "row 2: 'Ju' is no month"),
        ("day,price\n1,0.2", "row 2: '1' is no type of day"),
        ("hour,price\n1,0.2\n2,", "row 3: has no price"),
        ("hour,price\n1,#N/A", "row 2: '#N/A' is no price"),
        ("hour;price\n1;0.2\n2;1,234", "row 3: '1,234' has a comma"),
        ("from,to,price\n1,,0.2", "row 2: needs both"),
        ("first day,price\n01/02/2027,0.2", "row 2: needs a date like"),
        ("hour,import price,export price\n1,0.2,0.1", "both 'import price' and 'export price'"),
        pytest.param("hour,price\n" + "1,0.2\n" * 1201, "has 1,201 prices", id="long"),
        pytest.param("x" * 200_001, "larger than 200 kB", id="large"),
    ],
)
def test_a_fault_is_refused_with_its_row(text, cause):
    with pytest.raises(ScenarioError, match=cause):
        read_csv(text)


def test_a_long_table_is_asked_about_once_and_a_spike_is_not():
    rows = read_csv(PLAIN)
    assert typed_doubts(grid([*rows[1:], rows[0] | {"value": 3}]), "USD") == []
    (doubt,) = typed_doubts(grid([row | {"value": 100 * row["value"]} for row in rows]), "USD")
    assert not doubt.has_guess

"""The grid's form: long tables, a change of contract, and known contracts."""

from contextlib import nullcontext
from uuid import uuid4

from custom_components.wattahead.core.site.kinds.grid.contracts import CONTRACTS
from tests.core.test_known_contracts import BILLS, SPOT
from tests.core.test_price_csv import PLAIN
from tests.integration.test_form_slips import SHORT, Flow
from tests.integration.test_words import TEXTS


def chosen(choice, value):
    return {"active_choice": choice, choice: value}


async def test_a_pasted_table_is_stored_as_rows_and_comes_back_as_text(home):
    await home.set_up(**SHORT)
    flow = await Flow.open(home, "grid")
    refused = await flow.send(import_price=chosen("paste", PLAIN.replace("1,Weekday,3,", "1,Weekday,x,")))
    assert refused["description_placeholders"]["cause"].startswith("Price to buy: row 5: 'x' is no hour")
    assert "Weekday,x" in flow.values["import_price"]
    await flow.send(import_price=chosen("paste", PLAIN))
    rows = (await flow.send())["data"]["import_price"]
    assert (len(rows), home.state("sensor.site_marginal_price")) == (576, 0.011)

    flow = await Flow.open(home, "grid", key := next(iter(home.entry.subentries)))
    assert flow.values["import_price"].startswith("months,days,from,to,price\njan,mon tue")
    await flow.send()
    await flow.send()
    assert home.entry.subentries[key].data == {"import_price": rows}


async def test_a_file_is_read_once_and_then_stands_as_text(home, tmp_path, monkeypatch):
    await home.set_up(**SHORT)
    flow, path = await Flow.open(home, "grid"), tmp_path / "rates.csv"
    upload = chosen("upload", uuid4().hex)
    assert (
        "upload it again"
        in (await flow.send(import_price=0.3, export_price=upload))["description_placeholders"]["cause"]
    )
    monkeypatch.setattr("custom_components.wattahead.forms.tables.process_uploaded_file", lambda *_: nullcontext(path))
    path.write_bytes(b"PK\x03\x04\x00\x00\xff")
    assert "save the table as CSV" in (await flow.send(export_price=upload))["description_placeholders"]["cause"]
    path.write_text("Hour;Price\n17;0,12", encoding="utf-16")
    await flow.send(export_price=upload, import_vat=400)
    path.unlink()
    await flow.send(import_vat=None)
    assert (await flow.send())["data"]["export_price"] == [{"value": 0.12, "from": "17:00", "to": "18:00"}]


async def test_the_next_contract_is_previewed_and_planned_with(home):
    await home.set_up({"Mains": ("grid", {"import_price": 0.3, "net_metering": True})}, **SHORT)
    flow = await Flow.open(home, "grid", "Mains")
    refused = await flow.send(next_export_price=0.05, next_net_metering="ends")
    assert list(refused["errors"]) == ["next_net_metering", "later", "base"]
    await flow.send(next_first_day="2026-01-19")
    assert "| **Monday–Thursday** | 0.3 | 0.05 |" in flow.preview
    assert "| **Friday–Sunday** | 0.3 | 0.3 |" in flow.preview


def test_each_figure_has_its_label_in_both_flows():
    step = TEXTS["config_subentries"]["grid"]["step"]["contract"]
    assert step == TEXTS["config"]["step"]["contract"]
    assert step["data"].keys() == {field.name for each in CONTRACTS.values() for field in each.fields}


async def test_each_known_contract_gives_an_ordinary_grid_that_keeps_its_limit(home):
    await home.set_up({"Mains": ("grid", {"import_price": 0.3, "export_vat": "9%", "limit_kw": 17})}, **SHORT)
    home.set_hourly("sensor.spot", [0.1] * 24)
    for key, (*_, figures, _) in BILLS.items():
        typed = {name: ["sensor.spot"] if each == SPOT else each for name, each in figures.items()}
        typed |= {name: float(each[:-1]) for name, each in typed.items() if str(each).endswith("%")}
        typed |= {"export_price": 0.05} if key == "us_pge_e_elec" else {}
        flow = await Flow.open(home, "grid", "Mains")
        assert (await flow.send(known_contract=key))["step_id"] == "contract"
        assert (await flow.send(**typed))["step_id"] == "review", (key, flow.step["description_placeholders"])
        assert "unusual" not in flow.preview or key.startswith("no_"), key  # kroner in a home that counts in euros
        assert (await flow.send(unusual="keep"))["reason"] == "reconfigure_successful"
        saved = dict(home.entry.subentries["Mains"].data)
        assert (saved["limit_kw"], saved.keys() & {"export_vat", "known_contract"}) == (17, set())
        assert home.state("sensor.site_status") == "optimal", key

        flow = await Flow.open(home, "grid", "Mains")
        await flow.send()
        assert (await flow.send())["reason"] == "reconfigure_successful"
        assert home.entry.subentries["Mains"].data == saved


async def test_a_contracts_figure_is_required_and_pence_are_asked_about(home):
    await home.set_up(**SHORT)
    flow = await Flow.open(home, "grid")
    assert (await flow.send())["description_placeholders"]["cause"] == "Price to buy: is required"
    await flow.send(known_contract="gb_octopus_go")
    assert (await flow.send(standard_price=28))["description_placeholders"]["cause"] == "Off-peak price: is required"
    await flow.send(off_peak_price=8.5)
    await flow.send(unusual="guess")
    night = {"value": 0.085, "from": "00:30", "to": "05:30"}
    assert (await flow.send())["data"] == {"import_price": [{"value": 0.28}, night]}


async def test_a_dimming_signal_cuts_the_chosen_battery_while_it_is_on(home):
    battery = {"capacity_kwh": 100, "initial_kwh": 0, "max_power_kw": 10, "final_value": 0.3}
    prices = [{"value": 0.5}, {"value": 0.1, "from": "10:00", "to": "11:00"}]
    home.set("binary_sensor.dimmed", "off")
    await home.set_up({"Mains": ("grid", {"import_price": prices}), "Battery": ("battery", battery)}, **SHORT)
    flow = await Flow.open(home, "grid", "Mains")
    refused = await flow.send(dimming_signal="binary_sensor.dimmed")
    assert refused["description_placeholders"]["cause"].endswith("needs “Devices that it dims”")
    await flow.send(dimmed_devices=["Battery"])
    assert (await flow.send())["reason"] == "reconfigure_successful"
    assert home.state("sensor.battery_mode_power") == 10
    home.set("binary_sensor.dimmed", "on")
    await home.wait(seconds=3)
    assert home.state("sensor.battery_mode_power") == 4.2


async def test_a_plan_does_without_the_sensor_of_a_contract_that_is_over_or_far_ahead(home):
    gone = {"entity_id": ["sensor.gone"]}
    over = {"import_price": gone, "next_first_day": "2026-01-15", "next_import_price": 0.2}
    ahead = {"import_price": 0.3, "next_first_day": "2026-06-01", "next_import_price": gone}
    await home.set_up({"Old": ("grid", over), "New": ("grid", ahead), "House": ("load", {"power_kw": 1})}, **SHORT)
    assert (home.state("sensor.site_marginal_price"), home.state("binary_sensor.site_problem")) == (0.2, "off")

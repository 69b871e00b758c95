"""Where the batteries' energy goes: the cost of what they export, and selling only stored sun."""

from .battery import Store
from .ledger import SLACK
from .program import BIG_KW


def _total(home, kind, key, t):
    return sum(home.results[device["name"]][key][t] for device in home.of_type(kind))


def _keeps_sun(device):
    return device.get("discharge_to_grid") == "solar"


def _first_sun(store):
    return min(store.device.get("initial_solar_kwh", 0.0), store.initial)


def _sun_after(store, t, held, stored_kw, sold_kw):
    """The sun that is left if the home takes none of it."""
    idle = {"charge_kw": {t: 0.0}, "discharge_kw": {t: 0.0}}
    moved = {"charge_kw": {t: stored_kw}, "discharge_kw": {t: sold_kw}}
    return store.next_level(t, held, moved) - store.next_level(t, 0.0, idle)


def model_couplings(program):
    stores = [Store(program, device) for device in program.of_type("battery")]
    if not any(_keeps_sun(each.device) or "export_cost" in each.device for each in stores):
        return
    held = {store: _first_sun(store) for store in stores if _keeps_sun(store.device)}
    for t in program.periods:
        sun, exports = _total(program, "solar", "power_kw", t), _total(program, "grid", "export_kw", t)
        sold, stored = {store: program.number() for store in stores}, {store: program.number() for store in held}
        program.at_most(exports, program.sum([sun, _total(program, "grid", "import_kw", t), *sold.values()]))
        all_sold = program.choice()
        program.at_most(program.sum([exports, *stored.values()]), sun + BIG_KW * all_sold)
        program.at_most(program.sum(stored.values()), BIG_KW * (1 - all_sold))
        for store in stores:
            own = program.results[store.device["name"]]
            program.at_most(sold[store], own["discharge_kw"][t])
            program.costs.append(program.series(store.device, "export_cost")[t] * program.hours[t] * sold[store])
            if store in held:
                left, used_at_home = program.number(), program.number()
                program.at_most(stored[store], own["charge_kw"][t])
                program.equal(left + used_at_home, _sun_after(store, t, held[store], stored[store], sold[store]))
                program.at_most(left, own["level"][t + 1])
                held[store] = left


def replay_couplings(ledger):
    counted = [device for device in ledger.of_type("battery") if "sold_kw" in ledger.results[device["name"]]]
    owns, site = [ledger.results[device["name"]] for device in counted], {"name": "stores"}
    solar = [ledger.results[device["name"]] for device in ledger.of_type("battery") if _keeps_sun(device)]
    for t in ledger.periods if counted else ():
        unsold = _total(ledger, "solar", "power_kw", t) - _total(ledger, "grid", "export_kw", t)
        others = _total(ledger, "battery", "discharge_kw", t) - sum(own["discharge_kw"][t] for own in owns)
        due = max(-unsold - others - _total(ledger, "grid", "import_kw", t), 0.0)
        ledger.same(site, [sum(own["sold_kw"][t] for own in owns)], [due], "what is sold")
        due = min(max(unsold, 0.0), sum(own["charge_kw"][t] for own in solar))
        ledger.same(site, [sum(own["solar_charge_kw"][t] for own in solar)], [due], "the sun that is stored")
    for device, own in zip(counted, owns, strict=True):
        ledger.power(device, own["sold_kw"], own["discharge_kw"])
        ledger.other_costs += ledger.total(own["sold_kw"], ledger.series(device, "export_cost"))
        if _keeps_sun(device):
            store = Store(ledger, device)
            ledger.power(device, own["solar_charge_kw"], own["charge_kw"])
            held = [_first_sun(store)]
            for t in ledger.periods:
                after = _sun_after(store, t, held[t], own["solar_charge_kw"][t], own["sold_kw"][t])
                held.append(min(after, own["energy_kwh"][t + 1]))
            ledger.expect(device, min(held) >= -SLACK, "sells more than the sun that it holds")
            ledger.same(device, own["solar_kwh"], held, "solar_kwh")

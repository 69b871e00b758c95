"""An inverter's modes, for a battery at the grid's node: as choices in the program, and as the inverter obeys them."""

from .battery import Store
from .program import BIG_KW


def _cases(store, t, battery, meter):
    """For each mode, the situations in which it gives these flows, each as the amounts that must not be above 0."""
    charge, discharge, level = battery["charge_kw"][t], battery["discharge_kw"][t], battery["level"][t + 1]
    bought, sold = meter["import_kw"][t], meter["export_kw"][t]
    balanced = [[bought, sold]]
    short = [[sold, charge, rest] for rest in (store.most("discharge")[t] - discharge, level - store.low)]
    spare = [[bought, discharge, rest] for rest in (store.most("charge")[t] - charge, store.high - level)]
    if store.loss_kw:
        wake_in, wake_out = (store.wake_kw(way, t) for way in ("charge", "discharge"))
        balanced = [[bought, sold, wake_in - charge], [bought, sold, charge]]
        spare = [[*spare[0], wake_in - charge], [*spare[1], wake_in - charge]]
        off = [charge, discharge]
        spare += [[*off, bought, rest] for rest in (sold - wake_in, store.high - level, store.most("charge")[t])]
        too_low = level - store.low - store.needed_room("discharge", t)
        short += [[*off, sold, rest] for rest in (bought - wake_out, too_low)]
    return {
        "self_consumption": balanced + short + spare,
        "no_discharge": [[discharge, *case] for case in [*balanced, *spare, [charge, sold]]],
        "no_charge": [[charge, *case] for case in [*balanced, *short, [discharge, bought]]],
        "hold": [[charge, discharge]],
        "charge": [[discharge]],
        "export": [[charge]],
    }


def model_couplings(program):
    for device in (device for device in program.of_type("battery") if "modes" in device):
        (meter,) = (program.results[grid["name"]] for grid in program.of_type("grid"))
        for t in program.periods:
            by_mode = _cases(Store(program, device), t, program.results[device["name"]], meter)
            cases = [(program.choice(), case) for mode in device["modes"] for case in by_mode[mode]]
            program.equal(program.sum(chosen for chosen, _ in cases), 1)
            for chosen, amounts in cases:
                for amount in amounts:
                    program.at_most(amount, BIG_KW * (1 - chosen))


def obeyed_kw(home, device, result, net_load_kw):
    """What the battery supplies in each period, if it is given the plan's modes and, where forced, its setpoints."""
    store, supplied = Store(home, device), []
    level = store.initial
    for t, mode in enumerate(result["mode"]):

        def after(charge=0.0, discharge=0.0, running=True, t=t, level=level):
            return store.next_level(t, level, {"charge_kw": {t: charge}, "discharge_kw": {t: discharge}}, running)

        room = max(0.0, min(store.most("charge")[t], (store.high - after()) / (after(charge=1) - after())))
        held = max(0.0, min(store.most("discharge")[t], (after() - store.low) / (after() - after(discharge=1))))
        wanted = {
            "self_consumption": net_load_kw[t],
            "no_discharge": min(net_load_kw[t], 0.0),
            "no_charge": max(net_load_kw[t], 0.0),
            "hold": 0.0,
            "charge": -result["charge_kw"][t],
            "export": result["discharge_kw"][t],
        }[mode]
        given = min(max(wanted, -room), held)
        if store.loss_kw and mode not in ("charge", "export"):
            beyond_kw = abs(given) - store.wake_kw("charge" if given < 0 else "discharge", t)
            # Just at that power, as when it is full, an inverter may run or rest.
            is_planned = result["charge_kw"][t] + result["discharge_kw"][t] > 0
            given *= is_planned if abs(beyond_kw) < 1e-4 else beyond_kw > 0
        supplied.append(given)
        level = min(max(after(max(-given, 0.0), max(given, 0.0), abs(given) > 1e-4), 0.0), store.capacity)
    return supplied

"""The usual words of chargers, against their integrations."""

import pytest

from custom_components.wattahead.sources.charger_words import is_plugged_in

# For each integration: the statuses with a car, those without, and those that the owner is asked about.
STATUSES = {
    "tesla_fleet": ("starting charging stopped complete no_power", "disconnected", ""),
    "tesla_wall_connector": (
        "connected negotiating charging_finished waiting_car charging_reduced charging",
        "not_connected",
        "booting error ready",
    ),
    "ocpp": ("Preparing Charging SuspendedEV SuspendedEVSE Finishing Occupied", "Available Reserved", "Faulted"),
    "easee": (
        (
            "awaiting_start charging completed ready_to_charge awaiting_authorization de_authorizing start_charging "
            "stop_charging awaiting_load_balancing awaiting_smart_start awaiting_scheduled_start authenticating "
            "paused_due_to_equalizer"
        ),
        "disconnected",
        "error offline searching_for_master erratic_ev error_overcurrent",
    ),
}


@pytest.mark.parametrize("integration", STATUSES)
def test_each_status_has_its_meaning(integration):
    for words, meaning in zip(STATUSES[integration], (True, False, None), strict=True):
        assert [word for word in words.split() if is_plugged_in(word, {}) is not meaning] == []

"""A subsidy, and a change of contract on a date."""

import pytest
from wattahead import ScenarioError
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory

from tests.core.site_support import instant
from tests.core.test_site_tariffs import SPOT, THURSDAY, hourly, planned, site

EVE = "2026-01-14T22:00"
NETTED = {"import_price": 0.2, "import_vat": "50%", "net_metering": True, "export_fee": 0.1}
CHANGE = {"next_first_day": "2026-01-15", "next_net_metering": "ends", "next_export_price": 0.15}


def test_a_subsidy_pays_its_share_of_the_price_above_its_threshold_before_vat():
    grid = {"import_price": SPOT, "import_fee": 0.2, "import_vat": "25%", "subsidy_share": "90%"}
    spot = hourly(THURSDAY, [-0.2, 0.6, 1, 2])
    assert planned(grid | {"subsidy_threshold": 1}, reading=spot) == [0, 1, 1.5, 1.625]
    with pytest.raises(ScenarioError, match=r"'subsidy_share'.*needs 'subsidy_threshold'"):
        planned(grid, reading=spot)


@pytest.mark.parametrize(
    ("start", "prices"),
    [("2026-01-14T20:00", [0.2] * 4), (EVE, [0.2, 0.2, 0.05, 0.05]), (THURSDAY, [0.05] * 4)],
)
def test_net_metering_ends_at_midnight_and_the_fee_stays(start, prices):
    assert planned(NETTED | CHANGE, "export_price", start) == prices


def test_a_fixed_price_gives_way_to_a_spot_price_with_net_metering():
    grid = {"import_price": 0.3, "export_price": 0.05, "next_first_day": "2026-01-15", "next_import_price": SPOT}
    grid |= {"next_import_fee": 0.1, "next_import_vat": "100%", "next_net_metering": "begins"}
    spot = hourly(EVE, [9, 9, 0.1, 0.2])
    assert planned(grid, start=EVE, reading=spot) == [0.3, 0.3, 0.4, 0.6]
    assert planned(grid, "export_price", EVE, spot) == [0.05, 0.05, 0.4, 0.6]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"next_import_price": 0.1}, "'next_import_price'.*needs 'next_first_day'"),
        ({"next_first_day": "soon"}, "'next_first_day'.*needs a date"),
        ({"next_first_day": "2027-01-01", "next_export_price": 0.1}, "'next_export_price'.*left empty"),
        ({"next_first_day": "2027-01-01", "next_import_price": "dear"}, "'next_import_price'.*must be a price"),
    ],
)
def test_a_fault_in_the_next_contract_does_not_wait_for_its_first_day(change, cause):
    with pytest.raises(ScenarioError, match=cause):
        planned(NETTED | change)


def test_only_the_contracts_in_the_horizon_need_their_sources_and_a_form_shows_the_one_in_force():
    settings = site(values := NETTED | CHANGE | {"next_import_price": SPOT})
    (grid,) = settings.devices
    states = [SiteState(settings, Memory(), instant(at)) for at in ("2026-01-14T20:00", EVE, THURSDAY)]
    unneeded = [{"import_price", "next_import_price"} & {*grid.kind.unneeded_fields(values, each)} for each in states]
    assert unneeded == [{"next_import_price"}, set(), {"import_price"}]
    after = {"import_price": SPOT, "import_vat": "50%", "export_fee": 0.1, "export_price": 0.15}
    assert [grid.kind.values_in_force(grid, each) for each in states[1:]] == [values, after]

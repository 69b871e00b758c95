"""A frozen clock outside pytest. Import this before Home Assistant, which otherwise keeps the real one."""

import freezegun
from pytest_homeassistant_custom_component import patch_time

# As the test plugin does: freezegun's own conversion forgets which of a repeated hour a time is in.
freezegun.api.datetime_to_fakedatetime = patch_time.ha_datetime_to_fakedatetime
freezegun.api.FakeDatetime = patch_time.HAFakeDatetime

freeze_time = freezegun.freeze_time

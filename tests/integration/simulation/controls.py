"""The entities and actions through which other integrations would let the devices be steered."""

from homeassistant.core import callback
from homeassistant.helpers.config_validation import ensure_list
from homeassistant.util import dt as dt_util


def entities(house):
    """Each one's state and attributes, by id."""
    return {
        "input_number.charger_current": (house.car.current_a, {"min": 6, "max": 16}),
        "input_boolean.charger": ("on" if house.car.is_on else "off", {}),
        "input_boolean.pump": ("on" if house.pump.is_on else "off", {}),
        "water_heater.tank": ("electric", {"temperature": house.tank.target_c, "min_temp": 30, "max_temp": 70}),
        **{f"input_button.{name}": ("unknown", {}) for name in house.appliances},
    }


def connect(hass, house):
    """Register the actions. Each counts as one write to its device."""
    switches = {"input_boolean.charger": "car", "input_boolean.pump": "pump"}

    def register(action, name_of, write):
        @callback
        def on_call(call):
            if house.is_linked:
                name = name_of(call.data)
                write(house.batteries.get(name) or getattr(house, name), call.data, now := dt_util.utcnow().timestamp())
                house.note_write(name, now)
                for entity_id, (state, attributes) in entities(house).items():
                    hass.states.async_set(entity_id, state, attributes)

        hass.services.async_register(*action.split("."), on_call)

    def switch_of(data):
        return switches[ensure_list(data["entity_id"])[0]]

    def appliance_of(data):
        return ensure_list(data["entity_id"])[0].removeprefix("input_button.")

    def setting(attribute, value_of):
        return lambda device, data, now: setattr(device, attribute, value_of(data))

    def set_mode(battery, data, now):
        battery.receive(now, data["mode"], data["power_w"])

    register("inverter.set_mode", lambda data: data["name"], set_mode)
    register("input_button.press", appliance_of, lambda appliance, _, now: appliance.start(now))
    register("input_number.set_value", lambda _: "car", setting("current_a", lambda data: data["value"]))
    register("input_boolean.turn_on", switch_of, setting("is_on", lambda _: True))
    register("input_boolean.turn_off", switch_of, setting("is_on", lambda _: False))
    register("water_heater.set_temperature", lambda _: "tank", setting("target_c", lambda data: data["temperature"]))

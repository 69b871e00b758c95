name: Victron Modbus
platforms: [victron]
source: sfstar/hass-victron, commit 3d3ec1e
tried: integration
notes: >-
  Turn on the integration's write support. Discharging is barred by raising the minimum state of charge to the present
  level, in steps of 5 %. Home Assistant's own Victron GX can do more.
read_back_seconds: 60

entities:
  level: {domain: sensor, unique_id: "*_system_battery_soc"}
  power: {domain: sensor, unique_id: "*_system_battery_power"}
  reserve: {domain: number, unique_id: "*_settings_ess_batterylife_minimumsoc", flash: true, otherwise: 10}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: charging}
  modes:
    self_consumption: [{entity: reserve, value: {quantity: found}}]
    no_discharge: [{entity: reserve, value: {state_of: level, step: 5, round: down, at_least: {quantity: found}}}]

# Generations 4 and 5 have these entities too. Their own profile comes first by its file's name, and is the one offered.
name: SolaX Modbus, generation 6
platforms: [solax_modbus]
source: wills106/homeassistant-solax-modbus 2026.08.2
tried: integration
notes: >-
  Leave the inverter in its self-use mode. The integration's docs say that the firmware ignores this remote control's
  duration, so a command may outlast a crash. Inverters in parallel cannot be steered. With two batteries, give the
  capacity yourself. The export limit is that of the other generations.

entities:
  level: {domain: sensor, unique_id: "*_battery_capacity"}
  power: {domain: sensor, unique_id: "*_battery_power_charge"}
  capacity: {domain: sensor, unique_id: "*_bms_battery_capacity"}
  control: {domain: select, unique_id: "*_remotecontrol_power_control_mode", otherwise: Disabled}
  setpoint: {domain: number, unique_id: "*_remotecontrol_push_mode_power_8_9"}
  solar_limit: {domain: number, unique_id: "*_remotecontrol_pv_power_limit"}
  repeat: {domain: number, unique_id: "*_remotecontrol_autorepeat_duration"}
  trigger: {domain: button, unique_id: "*_powercontrolmode8_trigger"}

battery:
  anchor: control
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: charging}
    capacity: {entity: capacity, unit: Wh}
  prepare:
    - {entity: repeat, value: {quantity: timeout}}
    - {entity: solar_limit, value: {quantity: maximum}}
  modes:
    self_consumption: &disabled [{entity: control, value: Disabled}, &send {entity: trigger}]
    no_discharge: [{entity: control, value: Enabled No Discharge}, *send]
    no_charge: [{entity: control, value: Enabled Feedin Priority}, *send]
    hold:
      - {entity: setpoint, value: 0}
      - &forced {entity: control, value: Mode 8 - PV and BAT control - Duration}
      - *send
    charge: [{entity: setpoint, value: {quantity: power, scale: -1000}}, *forced, *send]
    export: [{entity: setpoint, value: {quantity: power}}, *forced, *send]
  release: *disabled
  timeout: {seconds: 1200, renewed: true, assumed: true, modes: [no_discharge, no_charge, hold, charge, export]}

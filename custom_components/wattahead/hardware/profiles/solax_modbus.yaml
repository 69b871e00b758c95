name: SolaX Modbus, generations 4 and 5
platforms: [solax_modbus]
source: wills106/homeassistant-solax-modbus 2026.08.2
tried: integration
notes: >-
  Leave the inverter in its self-use mode, and poll more often than the remote control's duration, which is 20 seconds
  at first: a command ends that long after Home Assistant does. From 98 %, no_discharge draws 150 W from the battery.
  With two batteries, give the capacity yourself.

entities:
  level: {domain: sensor, unique_id: "*_battery_capacity"}
  power: {domain: sensor, unique_id: "*_battery_power_charge"}
  capacity: {domain: sensor, unique_id: "*_bms_battery_capacity"}
  control: {domain: select, unique_id: "*_remotecontrol_power_control", otherwise: Disabled}
  setpoint: {domain: number, unique_id: "*_remotecontrol_active_power"}
  repeat: {domain: number, unique_id: "*_remotecontrol_autorepeat_duration"}
  trigger: {domain: button, unique_id: "*_remotecontrol_trigger"}
  export_limit: {domain: number, unique_id: "*_export_control_user_limit", flash: true}

battery:
  anchor: control
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: charging}
    capacity: {entity: capacity, unit: Wh}
  prepare:
    - {entity: repeat, value: {quantity: timeout}}
  modes:
    self_consumption: &disabled [{entity: control, value: Disabled}, &send {entity: trigger}]
    no_discharge: [{entity: control, value: Enabled No Discharge}, *send]
    no_charge: [{entity: control, value: Enabled Feedin Priority}, *send]
    hold: [{entity: setpoint, value: 0}, &forced {entity: control, value: Enabled Battery Control}, *send]
    charge: [{entity: setpoint, value: {quantity: power}}, *forced, *send]
    export: [{entity: setpoint, value: {quantity: power, scale: -1000}}, *forced, *send]
  release: *disabled
  timeout: {seconds: 1200, renewed: true, modes: [no_discharge, no_charge, hold, charge, export]}

export_limit:
  anchor: export_limit
  modes:
    limit: [{entity: export_limit, value: {quantity: power, round: down, at_most: {quantity: found}}}]

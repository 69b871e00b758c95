name: Sungrow SHx package
platforms: [modbus, template]
source: mkaiser/Sungrow-SHx-Inverter-Modbus-Home-Assistant, commit 63beec6
tried: integration
notes: >-
  This is for the YAML package with one inverter. Its limits go no lower than 10 W, which a barred flow may still be.
flash_writes_per_day: 100

entities:
  level: {domain: sensor, unique_id: sg_battery_level}
  power: {domain: sensor, unique_id: sg_battery_power}
  capacity: {domain: sensor, unique_id: uid_battery_capacity_high_precision}
  mode: {domain: select, unique_id: uid_ems_mode, flash: true}
  command: {domain: select, unique_id: uid_battery_forced_charge_discharge, flash: true}
  setpoint: {domain: number, unique_id: uid_battery_forced_charge_discharge_power, flash: true}
  charge_limit: {domain: number, unique_id: uid_battery_max_charge_power, flash: true}
  discharge_limit: {domain: number, unique_id: uid_battery_max_discharge_power, flash: true}
  export_limit: {domain: number, unique_id: uid_export_power_limit, flash: true}
  export_limited: {domain: switch, unique_id: sg_export_power_limit_switch, flash: true}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
    capacity: {entity: capacity, unit: kWh}
    max_charge_power: {entity: charge_limit, unit: W, bound: max}
    max_discharge_power: {entity: discharge_limit, unit: W, bound: max}
  modes:
    self_consumption:
      - &self_use {entity: mode, value: Self-consumption mode (default)}
      - &stop {entity: command, value: Stop (default)}
      - &full_charge {entity: charge_limit, value: {quantity: found}}
      - &full_discharge {entity: discharge_limit, value: {quantity: found}}
    no_discharge: [{entity: discharge_limit, value: 10}, *self_use, *stop, *full_charge]
    no_charge: [{entity: charge_limit, value: 10}, *self_use, *stop, *full_discharge]
    hold: [*stop, &forced {entity: mode, value: Forced mode}]
    charge:
      - &planned {entity: setpoint, value: {quantity: power}}
      - {entity: command, value: Forced charge}
      - *forced
      - *full_charge
    export: [*planned, {entity: command, value: Forced discharge}, *forced, *full_discharge]

export_limit:
  anchor: export_limit
  modes:
    limit:
      - entity: export_limit
        value: {quantity: power, round: down, at_most: {quantity: found, unless_found: {export_limited: off}}}
      - {entity: export_limited, value: "on"}

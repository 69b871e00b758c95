name: Sigenergy
platforms: [sigen]
source: TypQxQ/Sigenergy-Local-Modbus 1.2.7
tried: integration
notes: >-
  Turn off the integration's read-only mode, in which it drops writes without a word. The two battery limits bind even
  with Remote EMS off, so after a crash look at them too.
settle_seconds: 1
flash_writes_per_day: 80

entities:
  level: {domain: sensor, unique_id: "*_plant_ess_soc"}
  power: {domain: sensor, unique_id: "*_plant_ess_power"}
  capacity: {domain: sensor, unique_id: "*_plant_ess_rated_energy_capacity"}
  max_charge: {domain: sensor, unique_id: "*_plant_ess_rated_charging_power"}
  max_discharge: {domain: sensor, unique_id: "*_plant_ess_rated_discharging_power"}
  remote: {domain: switch, unique_id: "*_plant_remote_ems_enable", flash: true}
  mode: {domain: select, unique_id: "*_plant_remote_ems_control_mode", flash: true}
  charge_limit: {domain: number, unique_id: "*_plant_ess_max_charging_limit", flash: true}
  discharge_limit: {domain: number, unique_id: "*_plant_ess_max_discharging_limit", flash: true}
  export_limit: {domain: number, unique_id: "*_plant_grid_point_maximum_export_limitation", flash: true}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: kW, sign: charging}
    capacity: {entity: capacity, unit: kWh}
    max_charge_power: {entity: max_charge, unit: kW}
    max_discharge_power: {entity: max_discharge, unit: kW}
  prepare:
    - {entity: remote, value: "on"}
  # A limit is lowered before its forced mode begins, and raised only after that has ended.
  modes:
    self_consumption:
      - &self_use {entity: mode, value: Maximum Self Consumption}
      - &full_charge {entity: charge_limit, value: {quantity: found}}
      - &full_discharge {entity: discharge_limit, value: {quantity: found}}
    no_discharge: [*self_use, &bar_discharge {entity: discharge_limit, value: 0}, *full_charge]
    no_charge: [*self_use, &bar_charge {entity: charge_limit, value: 0}, *full_discharge]
    hold: [*self_use, *bar_charge, *bar_discharge]
    charge:
      - {entity: charge_limit, value: &planned {quantity: power, round: down, at_most: {quantity: found}}}
      - {entity: mode, value: Command Charging (PV First)}
      - *full_discharge
    export:
      - {entity: discharge_limit, value: *planned}
      - {entity: mode, value: Command Discharging (PV First)}
      - *full_charge

export_limit:
  anchor: export_limit
  modes:
    limit: [{entity: export_limit, value: *planned}]

name: SolarEdge Modbus
platforms: [solaredge_modbus]
source: Home Assistant 2026.10.4, solaredge_modbus
tried: integration
notes: >-
  The sign of the battery's power is assumed: run the self-test. The export limit needs an export control mode, which an
  installer sets.
refresh: true
read_back_seconds: 15

entities:
  level: {domain: sensor, unique_id: "*_battery_*_state_of_energy"}
  power: {domain: sensor, unique_id: "*_battery_*_dc_power"}
  capacity: {domain: sensor, unique_id: "*_battery_*_rated_energy"}
  max_charge: {domain: sensor, unique_id: "*_battery_*_max_charge_power"}
  max_discharge: {domain: sensor, unique_id: "*_battery_*_max_discharge_power"}
  control: {domain: select, unique_id: "*_storage_control_mode", flash: true, otherwise: maximize_self_consumption}
  policy: {domain: select, unique_id: "*_storage_ac_charge_policy", flash: true}
  default: {domain: select, unique_id: "*_storage_default_mode", flash: true, otherwise: maximize_self_consumption}
  command: {domain: select, unique_id: "*_storage_command_mode", flash: true, otherwise: maximize_self_consumption}
  charge_limit: {domain: number, unique_id: "*_charge_limit", flash: true, otherwise: 1000000}
  discharge_limit: {domain: number, unique_id: "*_discharge_limit", flash: true, otherwise: 1000000}
  site_limit: {domain: number, unique_id: "*_site_limit", flash: true, otherwise: 1000000}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: charging, sum: true}
    capacity: {entity: capacity, unit: kWh, sum: true}
    max_charge_power: {entity: max_charge, unit: W, sum: true}
    max_discharge_power: {entity: max_discharge, unit: W, sum: true}
  prepare:
    - {entity: default, value: maximize_self_consumption}
    - {entity: policy, value: always}
    - {entity: control, value: remote_control}
  # The limits bind in every mode. One is lowered before its forced mode begins, and raised only after that has ended.
  modes:
    self_consumption:
      - {entity: command, value: maximize_self_consumption}
      - &full_charge {entity: charge_limit, value: {quantity: found}}
      - &full_discharge {entity: discharge_limit, value: {quantity: found}}
    no_discharge:
      - {entity: command, value: charge_from_solar, renews: true}
      - *full_charge
    no_charge:
      - {entity: command, value: discharge_to_minimize_import, renews: true}
      - *full_discharge
    hold:
      - {entity: command, value: solar_only, renews: true}
    charge:
      - {entity: charge_limit, value: {quantity: power}}
      - {entity: command, value: charge_from_solar_and_grid, renews: true}
    export:
      - {entity: discharge_limit, value: {quantity: power}}
      - {entity: command, value: discharge_to_maximize_export, renews: true}
  # The integration has no entity for the inverter's timeout.
  timeout: {seconds: 3600, assumed: true, modes: [no_discharge, no_charge, hold, charge, export]}

export_limit:
  anchor: site_limit
  modes:
    limit:
      - {entity: site_limit, value: {quantity: power, round: down, at_most: {quantity: found}}}

name: SolarEdge Modbus Multi
platforms: [solaredge_modbus_multi]
source: WillCodeForCats/solaredge-modbus-multi 3.3.6
tried: integration
notes: >-
  Choose Enable Storage Control in the integration's options, and a polling interval of 30 seconds or less. Its makers
  warn that these settings wear the flash. The export limit needs Enable Site Limit Control, and a limit control mode,
  which an installer sets. While an inverter reports no command mode, the integration keeps Storage Command Mode
  unavailable, and the battery cannot be steered.
read_back_seconds: 45

entities:
  level: {domain: sensor, unique_id: "*_B*_battery_soe"}
  power: {domain: sensor, unique_id: "*_B*_dc_power"}
  capacity: {domain: sensor, unique_id: "*_B*_max_energy"}
  max_charge: {domain: sensor, unique_id: "*_B*_max_charge_power"}
  max_discharge: {domain: sensor, unique_id: "*_B*_max_discharge_power"}
  control: {domain: select, unique_id: "*_storage_control_mode", flash: true}
  policy: {domain: select, unique_id: "*_ac_charge_policy", flash: true}
  default: {domain: select, unique_id: "*_storage_default_mode", flash: true}
  command: {domain: select, unique_id: "*_storage_command_mode", flash: true}
  timeout: {domain: number, unique_id: "*_storage_command_timeout", flash: true}
  charge_limit: {domain: number, unique_id: "*_storage_charge_limit", flash: true}
  discharge_limit: {domain: number, unique_id: "*_storage_discharge_limit", flash: true}
  site_limit: {domain: number, unique_id: "*_site_limit", flash: true}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: charging, sum: true}
    capacity: {entity: capacity, unit: kWh, sum: true}
    max_charge_power: {entity: max_charge, unit: W, sum: true}
    max_discharge_power: {entity: max_discharge, unit: W, sum: true}
  # The default mode, the timeout, the command and its limits are unavailable until remote control is on.
  prepare:
    - {entity: control, value: Remote Control}
    - {entity: default, value: Maximize Self Consumption}
    - {entity: policy, value: Always Allowed}
    - {entity: timeout, value: {quantity: timeout}}
  modes:
    self_consumption:
      - {entity: command, value: Maximize Self Consumption}
      - &full_charge {entity: charge_limit, value: {quantity: found}}
      - &full_discharge {entity: discharge_limit, value: {quantity: found}}
    no_discharge:
      - {entity: command, value: Charge from Solar Power, renews: true}
      - *full_charge
    no_charge:
      - {entity: command, value: Discharge to Minimize Import, renews: true}
      - *full_discharge
    hold:
      - {entity: command, value: Solar Power Only (Off), renews: true}
    charge:
      - {entity: charge_limit, value: &planned {quantity: power, round: down, at_most: {quantity: found}}}
      - {entity: command, value: Charge from Solar Power and Grid, renews: true}
    export:
      - {entity: discharge_limit, value: *planned}
      - {entity: command, value: Discharge to Maximize Export, renews: true}
  timeout: {seconds: 3600, modes: [no_discharge, no_charge, hold, charge, export]}

export_limit:
  anchor: site_limit
  modes:
    limit: [{entity: site_limit, value: *planned}]

name: Fox ESS Modbus
platforms: [foxess_modbus]
source: nathanmarlor/foxess_modbus, commit 90046fe
tried: integration
notes: >-
  Two polls after Home Assistant stops, charge becomes Back-up and export Feed-in First, and a lowered current stays.
  The power of an export is the inverter's, so in sunshine the battery gives less than planned. An H1 on its LAN port
  has only self_consumption, charge and export. Only the KH and the H3 Smart have an export limit.
flash_writes_per_day: 80

entities:
  level: {domain: sensor, unique_id: ["*_battery_soc", "*_battery_soc_1"]}
  power: {domain: sensor, unique_id: "*_invbatpower"}
  voltage: {domain: sensor, unique_id: ["*_invbatvolt", "*_invbatvolt_1"]}
  mode: {domain: select, unique_id: ["*_work_mode", "*_force_charge_mode"], flash: true}
  # A current of more than 50 A shows as unknown.
  charge_current: {domain: number, unique_id: "*_max_charge_current", flash: true, otherwise: 50}
  discharge_current: {domain: number, unique_id: "*_max_discharge_current", flash: true, otherwise: 50}
  charge_power: {domain: number, unique_id: "*_force_charge_power"}
  discharge_power: {domain: number, unique_id: "*_force_discharge_power"}
  export_limit: {domain: number, unique_id: "*_export_power_limit", flash: true}

battery:
  anchor: mode
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: kW, sign: discharging}
  modes:
    self_consumption:
      - &self_use {entity: mode, value: [Self Use, Disable]}
      - &full_charge {entity: charge_current, value: {quantity: found}, optional: true}
      - &full_discharge {entity: discharge_current, value: {quantity: found}, optional: true}
    no_discharge: [*self_use, &bar_discharge {entity: discharge_current, value: 0}, *full_charge]
    no_charge: [*self_use, &bar_charge {entity: charge_current, value: 0}, *full_discharge]
    hold: [*bar_charge, *bar_discharge, *self_use]
    charge:
      # The power caps only the import, and the sun comes on top, so the current is what holds the battery to the plan.
      - entity: charge_current
        value: {quantity: power, scale: 1000, per: voltage, step: 0.5, at_most: {quantity: found}}
        optional: true
      - {entity: charge_power, value: {quantity: power}}
      - {entity: mode, value: Force Charge}
      - *full_discharge
    export:
      - {entity: discharge_power, value: {quantity: power}}
      - {entity: mode, value: Force Discharge}
      - *full_charge
      - *full_discharge
  timeout: {seconds: 60, renewed: true, assumed: true, modes: [charge, export]}

export_limit:
  anchor: export_limit
  modes:
    limit: [{entity: export_limit, value: {quantity: power, round: down, at_most: {quantity: found}}}]

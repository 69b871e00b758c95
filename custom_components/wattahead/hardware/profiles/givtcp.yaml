name: GivEnergy, through GivTCP
platforms: [mqtt]
source: britkat1980/giv_tcp, commit b6a3ba8
notes: >-
  For single-phase inverters. Charge and export use the first time slot of each, so clear the others and keep the
  inverter's clock right. Keep both rates at their greatest, since GivTCP rounds a lower one down when it is put back.
  After a crash the last slot comes again every day, and after an export Eco mode stays off.
read_back_seconds: 90
settle_seconds: 2
flash_writes_per_day: 150  # spread over ten settings

entities:
  level: {domain: sensor, unique_id: "*_SOC"}
  power: {domain: sensor, unique_id: "*_Battery_Power"}
  capacity: {domain: sensor, unique_id: "*_Battery_Capacity_kWh"}
  eco: {domain: switch, unique_id: "*_Eco_Mode", flash: true}
  pause: {domain: select, unique_id: "*_Battery_pause_mode", flash: true}
  target: {domain: number, unique_id: "*_Target_SOC", flash: true}
  charging: {domain: switch, unique_id: "*_Enable_Charge_Schedule", flash: true}
  charge_start: {domain: select, unique_id: "*_Charge_start_time_slot_1", flash: true}
  charge_end: {domain: select, unique_id: "*_Charge_end_time_slot_1", flash: true}
  exporting: {domain: switch, unique_id: "*_Enable_Discharge_Schedule", flash: true}
  export_start: {domain: select, unique_id: "*_Discharge_start_time_slot_1", flash: true}
  export_end: {domain: select, unique_id: "*_Discharge_end_time_slot_1", flash: true}
  # The inverter keeps a rate as a whole percentage of the capacity, rounded down.
  charge_rate: {domain: number, unique_id: "*_Battery_Charge_Rate", flash: true, tolerance: 300}
  discharge_rate: {domain: number, unique_id: "*_Battery_Discharge_Rate", flash: true, tolerance: 300}

battery:
  anchor: eco
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
    capacity: {entity: capacity, unit: kWh}
    max_charge_power: {entity: charge_rate, unit: W, bound: max}
    max_discharge_power: {entity: discharge_rate, unit: W, bound: max}
  prepare:
    - {entity: pause, value: Disabled, optional: true}
    - {entity: target, value: 100}
  modes:
    self_consumption:
      - &no_charging {entity: charging, value: "off"}
      - &no_exporting {entity: exporting, value: "off"}
      - &eco {entity: eco, value: "on"}
      - &full_charge {entity: charge_rate, value: {quantity: found}}
      - &full_discharge {entity: discharge_rate, value: {quantity: found}}
    no_discharge: [&bar_discharge {entity: discharge_rate, value: 0}, *no_charging, *no_exporting, *eco, *full_charge]
    no_charge: [&bar_charge {entity: charge_rate, value: 0}, *no_charging, *no_exporting, *eco, *full_discharge]
    hold: [*bar_charge, *bar_discharge, *no_charging, *no_exporting, *eco]
    charge:
      - *no_exporting
      - *eco
      - {entity: charge_rate, value: &planned {quantity: power, at_most: {quantity: found}}}
      - {entity: charge_end, value: {quantity: slot_end}}
      - {entity: charge_start, value: {quantity: slot_start}}
      - {entity: charging, value: "on"}
      - *full_discharge
    export:
      - *no_charging
      - {entity: discharge_rate, value: *planned}
      - {entity: export_end, value: {quantity: slot_end}}
      - {entity: export_start, value: {quantity: slot_start}}
      - {entity: exporting, value: "on"}
      - {entity: eco, value: "off"}
      - *full_charge
  timeout: {seconds: 3600, modes: [charge, export]}

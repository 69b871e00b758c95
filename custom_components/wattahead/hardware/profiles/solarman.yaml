name: Deye and Sunsynk, through Solarman
platforms: [solarman]
source: davidrapan/ha-solarman, commit ac1d88b, with deye_p3 and deye_hybrid
tried: integration
notes: >-
  This needs the custom integration. Set all six time-of-use programs to the battery's lowest level and greatest power,
  with charging disabled; Wattahead leaves them so, and turns time of use off to charge. Currents are worked out for one
  battery input.
read_back_seconds: 330  # settings are polled every 5 minutes
flash_writes_per_day: 100

entities:
  level: {domain: sensor, unique_id: "*_battery_sensor"}
  power: {domain: sensor, unique_id: "*_battery_power_sensor"}
  voltage: {domain: sensor, unique_id: "*_battery_voltage_sensor"}
  time_of_use: {domain: select, unique_id: "*_time_of_use_select", flash: true}
  charge_current: {domain: number, unique_id: "*_battery_max_charging_current_number", flash: true}
  discharge_current: {domain: number, unique_id: "*_battery_max_discharging_current_number", flash: true}
  grid_charging: {domain: switch, unique_id: "*_battery_grid_charging_switch", flash: true}
  grid_current: {domain: number, unique_id: "*_battery_grid_charging_current_number", flash: true}
  grid_start: {domain: number, unique_id: "*_battery_grid_charging_start_number", flash: true}
  export_limit: {domain: number, unique_id: "*_export_surplus_power_number", flash: true}

battery:
  anchor: time_of_use
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
  modes:
    self_consumption:
      - &programs {entity: time_of_use, value: Week}
      - &usual_start {entity: grid_start, value: {quantity: found}, optional: true}
      - &full_charge {entity: charge_current, value: {quantity: found}}
      - &full_discharge {entity: discharge_current, value: {quantity: found}}
    no_discharge: [&bar_discharge {entity: discharge_current, value: 0}, *programs, *usual_start, *full_charge]
    no_charge: [&bar_charge {entity: charge_current, value: 0}, *programs, *usual_start, *full_discharge]
    hold: [*bar_charge, *bar_discharge, *programs, *usual_start]
    charge:
      - entity: grid_current
        value: {quantity: power, scale: 1000, per: voltage, at_most: {quantity: found, of: charge_current}}
      - {entity: grid_start, value: 100}
      - {entity: grid_charging, value: "on"}
      - {entity: time_of_use, value: Disabled}
      - *full_charge
      - *full_discharge

export_limit:
  anchor: export_limit
  modes:
    limit: [{entity: export_limit, value: {quantity: power, round: down, at_most: {quantity: found}}}]

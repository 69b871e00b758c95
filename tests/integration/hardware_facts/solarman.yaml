platform: solarman
devices:
  inverter:
    entities:
      sensor.level: {unique_id: e1_battery_sensor, state: 55, unit: "%"}
      sensor.power: {unique_id: e1_battery_power_sensor, state: 0, unit: W}
      sensor.voltage: {unique_id: e1_battery_voltage_sensor, state: 52.3, unit: V}
      sensor.estimate: {unique_id: e1_battery_capacity_sensor, state: 9.1, unit: kWh}
      select.programs: {unique_id: e1_time_of_use_select, state: Week, options: [Disabled, Weekdays, Weekend, Week]}
      number.charge: {unique_id: e1_battery_max_charging_current_number, state: 100, unit: A, min: 0, max: 350}
      number.discharge: {unique_id: e1_battery_max_discharging_current_number, state: 120, unit: A, min: 0, max: 350}
      number.grid: {unique_id: e1_battery_grid_charging_current_number, state: 40, unit: A, min: 0, max: 350}
      number.start: {unique_id: e1_battery_grid_charging_start_number, state: 30, unit: "%", min: 0, max: 100}
      switch.grid: {unique_id: e1_battery_grid_charging_switch, state: "off"}
      number.export: {unique_id: e1_export_surplus_power_number, state: 8000, unit: W, min: 0, max: 24000}
expect:
  battery:
    device: inverter
    readings: {level: sensor.level, power: sensor.power}
    modes:
      self_consumption: [select.programs = Week, number.start = 30, number.charge = 100, number.discharge = 120]
      no_discharge: [number.discharge = 0, select.programs = Week, number.start = 30, number.charge = 100]
      no_charge: [number.charge = 0, select.programs = Week, number.start = 30, number.discharge = 120]
      hold: [number.charge = 0, number.discharge = 0, select.programs = Week, number.start = 30]
      charge:
        - number.grid = 44
        - number.start = 100
        - switch.grid = on
        - select.programs = Disabled
        - number.charge = 100
        - number.discharge = 120
  export_limit:
    device: inverter
    modes:
      limit: [number.export = 2300]

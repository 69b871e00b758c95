platform: foxess_modbus
devices:
  inverter:
    entities:
      sensor.level_2: {unique_id: foxess_modbus_battery_soc_2, state: 54, unit: "%"}
      sensor.level: {unique_id: foxess_modbus_battery_soc_1, state: 55, unit: "%"}
      sensor.power_1: {unique_id: foxess_modbus_invbatpower_1, state: 0, unit: kW}
      sensor.power: {unique_id: foxess_modbus_invbatpower, state: 0, unit: kW}
      sensor.voltage: {unique_id: foxess_modbus_invbatvolt_1, state: 230, unit: V}
      sensor.charge_current: {unique_id: foxess_modbus_max_charge_current, state: 26, unit: A}
      select.mode:
        unique_id: foxess_modbus_work_mode
        state: Self Use
        options: [Self Use, Feed-in First, Back-up, Peak Shaving, Force Charge, Force Discharge]
      number.charge: {unique_id: foxess_modbus_max_charge_current, state: 26, unit: A, min: 0, max: 50, step: 0.1}
      number.discharge: {unique_id: foxess_modbus_max_discharge_current, unit: A, min: 0, max: 50, step: 0.1}
      number.import: {unique_id: foxess_modbus_force_charge_power, state: 8, unit: kW, min: 0, max: 8, step: 0.001}
      number.output: {unique_id: foxess_modbus_force_discharge_power, state: 8, unit: kW, min: 0, max: 8, step: 0.001}
      number.export: {unique_id: foxess_modbus_export_power_limit, state: 8000, unit: W, min: 0, max: 99999, step: 1}
expect:
  battery:
    device: inverter
    readings: {level: sensor.level, power: sensor.power}
    modes:
      self_consumption: [select.mode = Self Use, number.charge = 26, number.discharge = 50]
      no_discharge: [select.mode = Self Use, number.discharge = 0, number.charge = 26]
      no_charge: [select.mode = Self Use, number.charge = 0, number.discharge = 50]
      hold: [number.charge = 0, number.discharge = 0, select.mode = Self Use]
      charge: [number.charge = 10, number.import = 2.3, select.mode = Force Charge, number.discharge = 50]
      export: [number.output = 2.3, select.mode = Force Discharge, number.charge = 26, number.discharge = 50]
  export_limit:
    device: inverter
    modes:
      limit: [number.export = 2300]

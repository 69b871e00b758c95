platform: goodwe
devices:
  inverter:
    entities:
      sensor.level: {unique_id: goodwe-battery_soc-9010K, state: 55, unit: "%"}
      sensor.power: {unique_id: goodwe-pbattery1-9010K, state: 0, unit: W}
      select.operation: {unique_id: goodwe-operation_mode-9010K, state: general, options: [general, backup, eco]}
      select.ems:
        unique_id: goodwe-ems_mode-9010K
        state: auto
        options:
          [auto, charge_pv, discharge_pv, import_ac, export_ac, conserve, off_grid, battery_standby, buy_power,
           sell_power, charge_battery, discharge_battery]
      number.ems: {unique_id: goodwe-ems_power_limit-9010K, state: 0, unit: W, min: 0, max: 20000, step: 100}
      number.export: {unique_id: goodwe-grid_export_limit-9010K, state: 0, unit: W, min: 0, max: 20000, step: 100}
      switch.export: {unique_id: grid_export_limit_switch-9010K, state: "off"}
expect:
  battery:
    device: inverter
    readings: {level: sensor.level, power: sensor.power}
    modes:
      self_consumption: [select.ems = auto]
      no_discharge: [number.ems = 0, select.ems = charge_pv]
      hold: [select.ems = battery_standby]
      charge: [number.ems = 2300, select.ems = charge_battery]
      export: [number.ems = 2300, select.ems = discharge_pv]
  export_limit:
    device: inverter
    modes:
      limit: [number.export = 2300, switch.export = on]

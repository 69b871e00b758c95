platform: zendure_ha
devices:
  manager:
    entities:
      sensor.level: {unique_id: zendure_manager_global_soc, state: 55, unit: "%"}
      sensor.power: {unique_id: zendure_manager_power, state: 0, unit: W}
      sensor.capacity: {unique_id: zendure_manager_total_kwh, state: 5.76, unit: kWh}
      select.mode:
        unique_id: zendure_manager_operation
        state: smart
        options: ["off", manual, smart, smart_discharging, smart_charging, store_solar]
      number.manual: {unique_id: zendure_manager_manual_power, state: 0, unit: W, min: -12000, max: 12000}
  battery:
    entities:
      sensor.own_level: {unique_id: solarflow_2400_ac_electric_level, state: 55, unit: "%"}
      sensor.own_capacity: {unique_id: solarflow_2400_ac_total_kwh, state: 2.88, unit: kWh}
expect:
  battery:
    device: manager
    readings: {level: sensor.level, power: sensor.power, capacity: sensor.capacity}
    modes:
      self_consumption: [select.mode = smart]
      no_discharge: [select.mode = smart_charging]
      no_charge: [select.mode = smart_discharging]
      hold: [number.manual = 0, select.mode = manual]
      charge: [number.manual = -2300, select.mode = manual]
      export: [number.manual = 2300, select.mode = manual]

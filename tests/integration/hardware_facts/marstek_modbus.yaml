platform: marstek_modbus
devices:
  venus:
    entities:
      sensor.level: {unique_id: E1_battery_soc, state: 55, unit: "%"}
      sensor.dc_power: {unique_id: E1_battery_power, state: 0, unit: W}
      sensor.power: {unique_id: E1_ac_power, state: 0, unit: W}
      sensor.capacity: {unique_id: E1_battery_total_energy, state: 5.12, unit: kWh}
      switch.rs485: {unique_id: E1_rs485_control_mode, state: "on", disabled: true}
      select.force: {unique_id: E1_force_mode, state: standby, options: [standby, charge, discharge], disabled: true}
      number.charge: &power {unique_id: E1_set_charge_power, state: 0, min: 0, max: 2500, step: 50, disabled: true}
      number.discharge: {<<: *power, unique_id: E1_set_discharge_power}
      number.max_charge: {<<: *power, unique_id: E1_max_charge_power, state: 2500}
      number.max_discharge: {<<: *power, unique_id: E1_max_discharge_power, state: 800}
expect:
  battery:
    device: venus
    readings:
      level: sensor.level
      power: sensor.power
      capacity: sensor.capacity
    modes:
      self_consumption: [select.force = standby, number.charge = 0, number.discharge = 0, switch.rs485 = off]
      hold: [switch.rs485 = on, select.force = standby]
      charge: [switch.rs485 = on, number.charge = 2300, select.force = charge]
      export: [switch.rs485 = on, number.discharge = 800, select.force = discharge]  # the socket's limit stands

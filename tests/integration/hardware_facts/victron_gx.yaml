platform: victron_gx
devices:
  system:
    entities:
      sensor.level: {unique_id: c061_system_0_system_dc_battery_soc, state: 55, unit: "%"}
      sensor.power: {unique_id: c061_system_0_system_dc_battery_power, state: 0, unit: W}
      number.stored: {unique_id: c061_system_0_system_ess_max_charge_power, state: -1, unit: W, min: -1, max: 1000000}
      number.export: {unique_id: c061_system_0_system_ess_max_feed_in_power, state: -1, unit: W, min: -1, max: 1000000}
  hub4:
    via: system
    entities:
      number.setpoint: {unique_id: c061_hub4_0_hub4_ac_grid_setpoint, state: -800, unit: W, min: -32767, max: 32767}
      number.charge: {unique_id: c061_hub4_0_hub4_max_charge_power, unit: W, min: -1, max: 1000000}
      number.discharge: {unique_id: c061_hub4_0_hub4_max_discharge_power, unit: W, min: -1, max: 1000000}
      switch.force: {unique_id: c061_hub4_0_hub4_force_charge, state: "off"}
expect:
  battery:
    device: system
    readings: {level: sensor.level, power: sensor.power}
    modes:
      self_consumption: [number.setpoint = 0, switch.force = off, number.charge = -1, number.discharge = -1]
      no_discharge: [number.discharge = 1, number.setpoint = 0, switch.force = off, number.charge = -1]
      charge: [number.setpoint = 0, number.charge = 2300, switch.force = on, number.discharge = -1]
      export: [switch.force = off, number.discharge = 2300, number.setpoint = -2300, number.charge = -1]
  export_limit:
    device: system
    modes:
      limit: [number.export = 2300]

platform: template
devices:
  none:
    entities:
      sensor.level: {platform: modbus, unique_id: sg_battery_level, state: 55, unit: "%"}
      sensor.nominal: {unique_id: sg_battery_level_nom, state: 58, unit: "%"}
      sensor.power: {platform: modbus, unique_id: sg_battery_power, state: 0, unit: W}
      sensor.capacity: {platform: modbus, unique_id: uid_battery_capacity_high_precision, state: 9.6, unit: kWh}
      select.ems:
        unique_id: uid_ems_mode
        state: Self-consumption mode (default)
        options: [Self-consumption mode (default), Forced mode, External EMS, VPP]
      select.forced:
        unique_id: uid_battery_forced_charge_discharge
        state: Stop (default)
        options: [Stop (default), Forced charge, Forced discharge]
      number.forced: {unique_id: uid_battery_forced_charge_discharge_power, state: 0, unit: W, min: 0, max: 5000, step: 100}
      number.charge: {unique_id: uid_battery_max_charge_power, state: 4550, unit: W, min: 10, max: 5000, step: 100}
      number.discharge: {unique_id: uid_battery_max_discharge_power, state: 5000, unit: W, min: 10, max: 5000, step: 100}
      number.export: {unique_id: uid_export_power_limit, state: 10000, unit: W, min: 0, max: 10000, step: 100}
      switch.export: {platform: modbus, unique_id: sg_export_power_limit_switch, state: "off"}
expect:
  battery:
    device: none
    readings:
      level: sensor.level
      power: sensor.power
      capacity: sensor.capacity
      max_charge_power: number.charge
      max_discharge_power: number.discharge
    modes:
      self_consumption:
        - &self_use select.ems = Self-consumption mode (default)
        - &stop select.forced = Stop (default)
        - number.charge = 4550
        - number.discharge = 5000
      no_discharge: [number.discharge = 10, *self_use, *stop, number.charge = 4550]
      no_charge: [number.charge = 10, *self_use, *stop, number.discharge = 5000]
      hold: [*stop, select.ems = Forced mode]
      charge: [number.forced = 2300, select.forced = Forced charge, select.ems = Forced mode, number.charge = 4550]
      export: [number.forced = 2300, select.forced = Forced discharge, select.ems = Forced mode, number.discharge = 5000]
  export_limit:
    device: none
    modes:
      limit: [number.export = 2300, switch.export = on]

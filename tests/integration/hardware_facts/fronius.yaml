platform: fronius
devices:
  system:
    entities:
      sensor.discharging: {unique_id: solar_net_1-power_flow-power_battery_discharge, state: 0, unit: W}
      sensor.power: {unique_id: solar_net_1-power_flow-power_battery, state: 0, unit: W, disabled: true}
  inverter:
    via: system
    entities:
      number.ac: {unique_id: 3456-modbus-ac_power_limit, state: 100, unit: "%", min: 0, max: 100}
      number.charge: {unique_id: 3456-modbus-battery_charge_power_limit, state: 80, unit: "%", min: 0, max: 100}
      number.discharge: {unique_id: 3456-modbus-battery_discharge_power_limit, state: 100, unit: "%", min: 0, max: 100}
      switch.charge: {unique_id: 3456-modbus-battery_charge_power_limit_enabled, state: "on"}
      switch.discharge: {unique_id: 3456-modbus-battery_discharge_power_limit_enabled, state: "off"}
  storage:
    via: system
    entities:
      sensor.level: {unique_id: P030-state_of_charge, state: 55, unit: "%"}
      sensor.designed: {unique_id: P030-capacity_designed, state: 10240, unit: Wh}
      sensor.capacity: {unique_id: P030-capacity_maximum, state: 10100, unit: Wh}
expect:
  battery:
    device: storage
    readings: {level: sensor.level, power: sensor.power, capacity: sensor.capacity}
    modes:
      self_consumption: [switch.charge = on, number.charge = 80, switch.discharge = off, number.discharge = 100]
      no_discharge: [number.discharge = 0, switch.discharge = on, switch.charge = on, number.charge = 80]
      no_charge: [number.charge = 0, switch.charge = on, switch.discharge = off, number.discharge = 100]
      hold: [number.charge = 0, switch.charge = on, number.discharge = 0, switch.discharge = on]

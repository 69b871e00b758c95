platform: solis_modbus
actions:
  solis_modbus.solis_dispatch:
    required: [mode]
    optional:
      [power_watts, pv_shutdown, allow_grid_charge, disable_discharge, soc_min, soc_max, failsafe_minutes, host, slave]
  solis_modbus.solis_dispatch_stop: {optional: [host, slave]}
devices:
  inverter:
    entities:
      sensor.level: {unique_id: solis_modbus_603_solis_modbus_inverter_battery_soc, state: 55, unit: "%"}
      sensor.unsigned: {unique_id: solis_modbus_603_solis_modbus_inverter_battery_power, state: 0, unit: W}
      sensor.power: {unique_id: solis_modbus_603_solis_modbus_inverter_battery_power_combined, state: 0, unit: W}
      number.flexible: {unique_id: solis_modbus_603_solis_modbus_inverter_flexible_export_backflow_power, unit: W}
      number.export: {unique_id: solis_modbus_603_solis_modbus_inverter_backflow_power, state: 0, unit: W, min: 0, max: 20000}
      switch.export: {unique_id: solis_modbus_603_43073_4, state: "off"}
expect:
  battery:
    device: inverter
    readings: {level: sensor.level, power: sensor.power}
    modes:
      self_consumption: [solis_modbus.solis_dispatch_stop()]
      no_discharge:
        - solis_modbus.solis_dispatch(mode=self_consumption, disable_discharge=True, failsafe_minutes=20)
      no_charge:
        - solis_modbus.solis_dispatch(mode=feed_in_priority, disable_discharge=False, failsafe_minutes=20)
      hold:
        - solis_modbus.solis_dispatch(mode=battery_hold, disable_discharge=False, failsafe_minutes=20)
      charge:
        - solis_modbus.solis_dispatch(mode=battery_charge, power_watts=2300, allow_grid_charge=True,
          disable_discharge=False, failsafe_minutes=20)
      export:
        - solis_modbus.solis_dispatch(mode=battery_discharge, power_watts=2300, soc_min=80, disable_discharge=False,
          failsafe_minutes=20)
    release: [solis_modbus.solis_dispatch_stop()]
  export_limit:
    device: inverter
    modes:
      limit: [number.export = 2300, switch.export = on]

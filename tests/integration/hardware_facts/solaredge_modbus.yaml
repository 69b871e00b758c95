platform: solaredge_modbus
devices:
  inverter:
    entities:
      sensor.inverter_dc_power: {unique_id: 7E1_dc_power, state: 900, unit: W}
      select.control:
        unique_id: 7E1_storage_control_mode
        state: maximize_self_consumption
        options: [disabled, maximize_self_consumption, time_of_use, backup_only, remote_control]
      select.policy: {unique_id: 7E1_storage_ac_charge_policy, state: disabled, options: [disabled, always]}
      select.default:
        unique_id: 7E1_storage_default_mode
        state: solar_only
        options: &modes
          - solar_only
          - charge_from_solar
          - charge_from_solar_and_grid
          - discharge_to_maximize_export
          - discharge_to_minimize_import
          - maximize_self_consumption
      select.command: {unique_id: 7E1_storage_command_mode, state: unknown, options: *modes}
      number.charge_limit: {unique_id: 7E1_charge_limit, state: 11400, unit: W, min: 0, max: 1000000, step: 1}
      number.discharge_limit: {unique_id: 7E1_discharge_limit, state: 11000, unit: W, min: 0, max: 1000000, step: 1}
      number.site_limit: {unique_id: 7E1_site_limit, state: 8000, unit: W, min: 0, max: 1000000, step: 1}
  battery:
    via: inverter
    entities:
      sensor.level: {unique_id: 7E1_battery_B1_state_of_energy, state: 55.5, unit: "%"}
      sensor.power: {unique_id: 7E1_battery_B1_dc_power, state: 0, unit: W}
      sensor.capacity: {unique_id: 7E1_battery_B1_rated_energy, state: 9.7, unit: kWh, disabled: true}
      sensor.max_charge: {unique_id: 7E1_battery_B1_max_charge_power, state: 5000, unit: W, disabled: true}
      sensor.max_discharge: {unique_id: 7E1_battery_B1_max_discharge_power, state: 5000, unit: W, disabled: true}
      sensor.peak: {unique_id: 7E1_battery_B1_max_charge_peak_power, state: 7000, unit: W, disabled: true}
expect:
  battery:
    device: battery
    readings:
      level: sensor.level
      power: sensor.power
      capacity: sensor.capacity
      max_charge_power: sensor.max_charge
      max_discharge_power: sensor.max_discharge
    prepare: [select.default = maximize_self_consumption, select.policy = always, select.control = remote_control]
    modes:
      self_consumption:
        [select.command = maximize_self_consumption, number.charge_limit = 11400, number.discharge_limit = 11000]
      no_discharge: [select.command = charge_from_solar, number.charge_limit = 11400]
      no_charge: [select.command = discharge_to_minimize_import, number.discharge_limit = 11000]
      hold: [select.command = solar_only]
      charge: [number.charge_limit = 2300, select.command = charge_from_solar_and_grid]
      export: [number.discharge_limit = 2300, select.command = discharge_to_maximize_export]
  export_limit:
    device: inverter
    modes:
      limit: [number.site_limit = 2300]

platform: solaredge_modbus_multi
devices:
  inverter:
    entities:
      sensor.inverter_dc_power: {unique_id: SE10K_B7E1_dc_power, state: 900, unit: W}
      select.control:
        unique_id: SE10K_B7E1_storage_control_mode
        state: Maximize Self Consumption
        options: [Disabled, Maximize Self Consumption, Time of Use, Backup Only, Remote Control]
      select.policy:
        unique_id: SE10K_B7E1_ac_charge_policy
        state: Disabled
        options: [Disabled, Always Allowed, Fixed Energy Limit, Percent of Production]
      select.default:
        unique_id: SE10K_B7E1_storage_default_mode
        state: Solar Power Only (Off)
        options: &modes
          - Solar Power Only (Off)
          - Charge from Clipped Solar Power
          - Charge from Solar Power
          - Charge from Solar Power and Grid
          - Discharge to Maximize Export
          - Discharge to Minimize Import
          - Maximize Self Consumption
      select.command: {unique_id: SE10K_B7E1_storage_command_mode, state: Solar Power Only (Off), options: *modes}
      number.timeout: {unique_id: SE10K_B7E1_storage_command_timeout, state: 0, unit: s, min: 0, max: 86400}
      number.charge: {unique_id: SE10K_B7E1_storage_charge_limit, state: 11400, unit: W, min: 0, max: 1000000}
      number.discharge: {unique_id: SE10K_B7E1_storage_discharge_limit, state: 11000, unit: W, min: 0, max: 1000000}
      number.site_limit: {unique_id: SE10K_B7E1_site_limit, state: 2000, unit: W, min: 0, max: 1000000}
  battery:
    via: inverter
    entities:
      sensor.level: {unique_id: SE10K_B7E1_B1_battery_soe, state: 55.5, unit: "%"}
      sensor.inverted: {unique_id: SE10K_B7E1_B1_dc_power_inverted, state: 0, unit: W}
      sensor.power: {unique_id: SE10K_B7E1_B1_dc_power, state: 0, unit: W}
      sensor.capacity: {unique_id: SE10K_B7E1_B1_max_energy, state: 9.7, unit: kWh}
      sensor.max_charge: {unique_id: SE10K_B7E1_B1_max_charge_power, state: 5000, unit: W}
      sensor.max_discharge: {unique_id: SE10K_B7E1_B1_max_discharge_power, state: 5000, unit: W}
expect:
  battery:
    device: battery
    readings:
      level: sensor.level
      power: sensor.power
      capacity: sensor.capacity
      max_charge_power: sensor.max_charge
      max_discharge_power: sensor.max_discharge
    prepare:
      - select.control = Remote Control
      - select.default = Maximize Self Consumption
      - select.policy = Always Allowed
      - number.timeout = 3600
    modes:
      self_consumption: [select.command = Maximize Self Consumption, number.charge = 11400, number.discharge = 11000]
      no_discharge: [select.command = Charge from Solar Power, number.charge = 11400]
      no_charge: [select.command = Discharge to Minimize Import, number.discharge = 11000]
      hold: [select.command = Solar Power Only (Off)]
      charge: [number.charge = 2300, select.command = Charge from Solar Power and Grid]
      export: [number.discharge = 2300, select.command = Discharge to Maximize Export]
  export_limit:
    device: inverter
    modes:
      limit: [number.site_limit = 2000]  # never above the installer's

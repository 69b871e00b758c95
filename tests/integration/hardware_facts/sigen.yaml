platform: sigen
devices:
  plant:
    entities:
      sensor.level: {unique_id: E1_sigen_plant_plant_ess_soc, state: 55, unit: "%"}
      sensor.power: {unique_id: E1_sigen_plant_plant_ess_power, state: 0, unit: kW}
      sensor.capacity: {unique_id: E1_sigen_plant_plant_ess_rated_energy_capacity, state: 16.12, unit: kWh}
      sensor.max_charge: {unique_id: E1_sigen_plant_plant_ess_rated_charging_power, state: 8.4, unit: kW}
      sensor.max_discharge: {unique_id: E1_sigen_plant_plant_ess_rated_discharging_power, state: 9.6, unit: kW}
      switch.remote: {unique_id: E1_sigen_plant_plant_remote_ems_enable, state: "off", disabled: true}
      select.mode:
        unique_id: E1_sigen_plant_plant_remote_ems_control_mode
        state: PCS Remote Control
        disabled: true
        options:
          - PCS Remote Control
          - Standby
          - Maximum Self Consumption
          - Command Charging (Grid First)
          - Command Charging (PV First)
          - Command Discharging (PV First)
          - Command Discharging (ESS First)
          - V2G
          - Unknown
      number.charge: &limit  # a register of all ones is beyond the number's range
        unique_id: E1_sigen_plant_plant_ess_max_charging_limit
        state: 4294967.295
        unit: kW
        min: 0
        max: 100
        step: 0.001
        disabled: true
      number.discharge: {<<: *limit, unique_id: E1_sigen_plant_plant_ess_max_discharging_limit, state: 8}
      number.export: {<<: *limit, unique_id: E1_sigen_plant_plant_grid_point_maximum_export_limitation, state: 5}
expect:
  battery:
    device: plant
    readings:
      level: sensor.level
      power: sensor.power
      capacity: sensor.capacity
      max_charge_power: sensor.max_charge
      max_discharge_power: sensor.max_discharge
    prepare: [switch.remote = on]
    modes:
      self_consumption: [&self_use select.mode = Maximum Self Consumption, number.charge = 100, number.discharge = 8]
      no_discharge: [*self_use, number.discharge = 0, number.charge = 100]
      no_charge: [*self_use, number.charge = 0, number.discharge = 8]
      hold: [*self_use, number.charge = 0, number.discharge = 0]
      charge: [number.charge = 2.3, select.mode = Command Charging (PV First), number.discharge = 8]
      export: [number.discharge = 2.3, select.mode = Command Discharging (PV First), number.charge = 100]
  export_limit:
    device: plant
    modes:
      limit: [number.export = 2.3]

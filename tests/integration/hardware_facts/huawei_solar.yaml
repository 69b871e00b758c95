platform: huawei_solar
actions:
  homeassistant.update_entity: {required: [entity_id]}
  huawei_solar.forcible_charge: {required: [device_id, power, duration]}
  huawei_solar.forcible_discharge: {required: [device_id, power, duration]}
  huawei_solar.stop_forcible_charge: {required: [device_id]}
  huawei_solar.set_maximum_feed_grid_power: {required: [device_id, power]}
  huawei_solar.reset_maximum_feed_grid_power: {required: [device_id]}
devices:
  inverter:
    entities:
      number.charge: {unique_id: HV1_storage_maximum_charging_power, state: 2500, unit: W, min: 0, max: 2500}
      number.discharge: {unique_id: HV1_storage_maximum_discharging_power, state: 2200, unit: W, min: 0, max: 2200}
      sensor.power_control: {unique_id: HV1_active_power_control_mode, state: Unlimited, disabled: true}
  batteries:
    via: inverter
    entities:
      sensor.level: {unique_id: HV1_storage_state_of_capacity, state: 55, unit: "%"}
      sensor.power: {unique_id: HV1_storage_charge_discharge_power, state: 0, unit: W}
      sensor.capacity: {unique_id: HV1_storage_rated_capacity, state: 5000, unit: Wh, disabled: true}
  pack:
    via: inverter
    entities:
      sensor.pack_level: {unique_id: HV1_storage_unit_1_state_of_capacity, state: 55, unit: "%", disabled: true}
      sensor.pack_power: {unique_id: HV1_storage_unit_1_charge_discharge_power, state: 0, unit: W, disabled: true}
expect:
  battery:
    device: batteries
    readings:
      level: sensor.level
      power: sensor.power
      capacity: sensor.capacity
      max_charge_power: number.charge
      max_discharge_power: number.discharge
    modes:
      self_consumption:
        - &stop huawei_solar.stop_forcible_charge(device_id=batteries)
        - number.charge = 2500
        - number.discharge = 2200
      no_discharge: [*stop, number.discharge = 0, number.charge = 2500]
      no_charge: [*stop, number.charge = 0, number.discharge = 2200]
      hold: [*stop, number.charge = 0, number.discharge = 0]
      charge:
        - huawei_solar.forcible_charge(device_id=batteries, power=2300, duration=60)
        - number.charge = 2500
        - number.discharge = 2200
      export:  # more than the rating would raise an error
        - huawei_solar.forcible_discharge(device_id=batteries, power=2200, duration=60)
        - number.charge = 2500
        - number.discharge = 2200
    release: [*stop]
  export_limit:
    device: inverter
    modes:
      limit: ["huawei_solar.set_maximum_feed_grid_power(device_id=inverter, power=2300)"]
    release:
      - huawei_solar.reset_maximum_feed_grid_power(device_id=inverter)
      - homeassistant.update_entity(entity_id=sensor.power_control)

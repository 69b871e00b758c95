name: Huawei Solar
platforms: [huawei_solar]
source: wlcrs/huawei_solar 2.1.2
tried: integration
notes: >-
  Set the integration up with elevated permissions, leave the working mode on maximum self-consumption, and turn on
  Charge from grid. An EMMA may rule out direct control: run the self-test. The export limit is set only while the
  inverter has none, since ending it lifts every limit.
read_back_seconds: 45
flash_writes_per_day: 150  # each action writes four registers

entities:
  level: {domain: sensor, unique_id: "*_storage_state_of_capacity"}
  power: {domain: sensor, unique_id: "*_storage_charge_discharge_power"}
  capacity: {domain: sensor, unique_id: "*_storage_rated_capacity"}
  charge_limit: {domain: number, unique_id: "*_storage_maximum_charging_power", flash: true}
  discharge_limit: {domain: number, unique_id: "*_storage_maximum_discharging_power", flash: true}
  power_control: {domain: sensor, unique_id: "*_active_power_control_mode"}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: charging}
    capacity: {entity: capacity, unit: Wh}
    max_charge_power: {entity: charge_limit, unit: W, bound: max}
    max_discharge_power: {entity: discharge_limit, unit: W, bound: max}
  # The sensor of a forced charge can be 15 minutes behind, so the stop does not ask it first.
  modes:
    self_consumption:
      - &stop {action: huawei_solar.stop_forcible_charge, data: {device_id: {device_of: level}}, flash: 4}
      - &full_charge {entity: charge_limit, value: {quantity: found}}
      - &full_discharge {entity: discharge_limit, value: {quantity: found}}
    no_discharge: [*stop, &bar_discharge {entity: discharge_limit, value: 0}, *full_charge]
    no_charge: [*stop, &bar_charge {entity: charge_limit, value: 0}, *full_discharge]
    hold: [*stop, *bar_charge, *bar_discharge]
    charge:
      - action: huawei_solar.forcible_charge
        data:
          device_id: {device_of: level}
          power: {quantity: power, scale: 1000, at_most: {quantity: maximum, of: charge_limit}}
          duration: 60
        flash: 4
      - *full_charge
      - *full_discharge
    export:
      - action: huawei_solar.forcible_discharge
        data:
          device_id: {device_of: level}
          power: {quantity: power, scale: 1000, at_most: {quantity: maximum, of: discharge_limit}}
          duration: 60
        flash: 4
      - *full_charge
      - *full_discharge
  release: [*stop]
  timeout: {seconds: 3600, modes: [charge, export]}

export_limit:
  anchor: power_control
  begins_when: {power_control: [Unlimited]}
  modes:
    limit:
      - action: huawei_solar.set_maximum_feed_grid_power
        data: {device_id: {device_of: power_control}, power: {quantity: power, scale: 1000, round: down}}
        flash: 2
  release:
    - {action: huawei_solar.reset_maximum_feed_grid_power, data: {device_id: {device_of: power_control}}, flash: 3}
    # The sensor would show the old limit for up to 15 minutes, and so hold up the next.
    - {action: homeassistant.update_entity, data: {entity_id: {entity_of: power_control}}}

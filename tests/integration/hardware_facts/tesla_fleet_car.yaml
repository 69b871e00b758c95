platform: tesla_fleet
devices:
  car:
    entities:
      sensor.status: {unique_id: LRW3E7-charge_state_charging_state, state: stopped}
      sensor.level: {unique_id: LRW3E7-charge_state_battery_level, state: 55, unit: "%"}
      sensor.usable_level: {unique_id: LRW3E7-charge_state_usable_battery_level, state: 54, unit: "%"}
      sensor.power: {unique_id: LRW3E7-charge_state_charger_power, state: 0, unit: kW}
      binary_sensor.cable: {unique_id: LRW3E7-charge_state_conn_charge_cable, state: "on"}
      device_tracker.location: {unique_id: LRW3E7-location, state: home}
      device_tracker.route: {unique_id: LRW3E7-route, state: not_home}
      number.current: {unique_id: LRW3E7-charge_state_charge_current_request, state: 16, unit: A, min: 0, max: 16, step: 1}
      number.limit: {unique_id: LRW3E7-charge_state_charge_limit_soc, state: 80, unit: "%", min: 50, max: 100, step: 1}
      switch.charge: {unique_id: LRW3E7-charge_state_user_charge_enable_request, state: "off"}
actions:
  switch.turn_on: {required: [entity_id]}
expect:
  charger:
    device: car
    readings: {plugged_in: binary_sensor.cable, level: sensor.level}
    modes:
      charge: [number.current = 10, switch.turn_on(entity_id=switch.charge)]
      stop: []
    release: [switch.turn_on(entity_id=switch.charge)]
cases:
  - states: {sensor.status: charging, switch.charge: "on"}
    plugged_in: true
    expect: {charge: [number.current], stop: [switch.turn_off]}
  - states: {sensor.status: charging, switch.charge: "on", device_tracker.location: not_home}
    expect: {charge: [], stop: []}
  - {states: {device_tracker.location: unknown}, expect: {charge: [], stop: []}}
  - {states: {sensor.status: complete}, plugged_in: true, expect: {charge: [number.current], stop: []}}
  - states: {sensor.status: disconnected, binary_sensor.cable: "off"}
    plugged_in: false
    expect: {charge: [], stop: []}

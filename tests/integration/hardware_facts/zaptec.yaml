platform: zaptec
devices:
  installation:
    entities:
      number.available: {unique_id: 51c0-aa_available_current, state: 25, unit: A, min: 0, max: 25, step: 1}
      sensor.fuse: {unique_id: 51c0-aa_max_current, state: 25, unit: A}
  charger:
    via: installation
    entities:
      sensor.status: {unique_id: 9e7d-bb_charger_operation_mode, state: connected_requesting}
      switch.charging: {unique_id: 9e7d-bb_charger_operation_mode, state: unavailable}
      sensor.power: {unique_id: 9e7d-bb_total_charge_power, state: 0, unit: W}
      sensor.session: {unique_id: 9e7d-bb_total_charge_power_session, state: 4.1, unit: kWh}
      number.least: {unique_id: 9e7d-bb_charger_min_current, state: 6, unit: A, min: 0, max: 25, step: 1}
      number.current: {unique_id: 9e7d-bb_charger_max_current, state: 25, unit: A, min: 0, max: 25, step: 1}
expect:
  charger:
    device: charger
    readings: {plugged_in: sensor.status, power: sensor.power, max_current: number.current}
    modes:
      charge: [number.current = 10]
      stop: [number.current = 0]
cases:
  - {states: {sensor.status: disconnected}, plugged_in: false, expect: {stop: [number.current]}}
  - {states: {sensor.status: connected_finished}, plugged_in: true, expect: {charge: [number.current]}}

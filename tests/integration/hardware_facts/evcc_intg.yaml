platform: evcc_intg
devices:
  evcc: # a single load point has no device of its own
    entities:
      select.battery_mode:
        unique_id: evcc_intg.evcc_battery_mode
        state: normal
        options: ["null", unknown, normal, hold, charge, holdcharge]
      select.mode: {unique_id: evcc_intg.evcc_carport_left_mode, state: pv, options: ["off", pv, minpv, now]}
      select.min_current: {unique_id: evcc_intg.evcc_carport_left_min_current, state: "6", options: ["6", "10"]}
      select.max_current:
        unique_id: evcc_intg.evcc_carport_left_max_current
        state: "16"
        options: ["6", "7", "8", "9", "10", "11", "12", "13", "14", "15", "16"]
      select.phases: {unique_id: evcc_intg.evcc_carport_left_phases_configured, state: "0", options: ["0", "1", "3"]}
      binary_sensor.connected: {unique_id: evcc_intg.evcc_carport_left_connected, state: "on"}
      sensor.power: {unique_id: evcc_intg.evcc_carport_left_charge_power, state: 0, unit: kW}
expect:
  charger:
    device: evcc
    readings: {plugged_in: binary_sensor.connected, power: sensor.power}
    modes:
      charge: [select.max_current = 10, select.mode = now]
      charge_on_one_phase: [select.phases = 1, select.max_current = 10, select.mode = now]
      charge_on_all_phases: [select.max_current = 10, select.phases = 3, select.mode = now]
      stop: [select.mode = off]
cases:
  - {states: {binary_sensor.connected: "off"}, plugged_in: false, expect: {charge: [select.max_current], stop: []}}

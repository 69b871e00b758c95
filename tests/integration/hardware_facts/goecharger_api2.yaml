platform: goecharger_api2
devices:
  charger:
    entities:
      binary_sensor.connected: {unique_id: goecharger_api2.goe_204711_car_0, state: "on"}
      sensor.voltage: {unique_id: goecharger_api2.goe_204711_nrg_1, state: 231, unit: V}
      sensor.power: {unique_id: goecharger_api2.goe_204711_nrg_11, state: 0, unit: W}
      number.current: {unique_id: goecharger_api2.goe_204711_amp, state: 16, unit: A, min: 6, max: 16, step: 1}
      select.force: {unique_id: goecharger_api2.goe_204711_frc, state: "0", options: ["0", "1", "2"]}
      select.phases: {unique_id: goecharger_api2.goe_204711_psm, state: "0", options: ["0", "1", "2"]}
      select.logic: {unique_id: goecharger_api2.goe_204711_lmo, state: "3", options: ["3", "4", "5"]}
expect:
  charger:
    device: charger
    readings:
      plugged_in: binary_sensor.connected
      power: sensor.power
      min_current: number.current
      max_current: number.current
    modes:
      charge: [number.current = 10, select.force = 2]
      charge_on_one_phase: [select.phases = 1, number.current = 10, select.force = 2]
      charge_on_all_phases: [number.current = 10, select.phases = 2, select.force = 2]
      stop: [select.force = 1]
cases:
  - {states: {binary_sensor.connected: "off"}, plugged_in: false, expect: {charge: [number.current], stop: []}}

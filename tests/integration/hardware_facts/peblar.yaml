platform: peblar
devices:
  charger:
    entities:
      sensor.status: {unique_id: 23-45-A4O_cp_state, state: suspended}
      sensor.limit_source: {unique_id: 23-45-A4O_charge_current_limit_source, state: current_limiter}
      sensor.power: {unique_id: 23-45-A4O_power_total, state: 0, unit: W}
      sensor.energy: {unique_id: 23-45-A4O_energy_total, state: 880, unit: kWh}
      number.current: {unique_id: 23-45-A4O_charge_current_limit, state: 16, unit: A, min: 6, max: 16, step: 1}
      switch.charge: {unique_id: 23-45-A4O_charge, state: "on"}
      switch.single_phase: {unique_id: 23-45-A4O_force_single_phase, state: "off"}
expect:
  charger:
    device: charger
    readings: {plugged_in: sensor.status, power: sensor.power, min_current: number.current, max_current: number.current}
    modes:
      charge: [number.current = 10, switch.charge = on]
      charge_on_one_phase: [switch.single_phase = on, number.current = 10, switch.charge = on]
      charge_on_all_phases: [number.current = 10, switch.single_phase = off, switch.charge = on]
      stop: [switch.charge = off]

platform: ohme
devices:
  charger:
    entities:
      sensor.status: {unique_id: ohme7c41_status, state: plugged_in}
      sensor.power: {unique_id: ohme7c41_power, state: 0, unit: kW}
      sensor.battery: {unique_id: ohme7c41_battery, state: 0, unit: "%"}
      select.mode: {unique_id: ohme7c41_charge_mode, state: smart_charge, options: [smart_charge, max_charge, paused]}
      select.vehicle: {unique_id: ohme7c41_vehicle, state: Zoe, options: [Zoe]}
expect:
  charger:
    device: charger
    readings: {plugged_in: sensor.status, power: sensor.power}
    modes:
      charge: [select.mode = max_charge]
      stop: [select.mode = paused]
cases:
  - {states: {sensor.status: unplugged, select.mode: unavailable}, plugged_in: false, expect: {charge: [], stop: []}}
  - {states: {sensor.status: pending_approval, select.mode: unavailable}, plugged_in: true, expect: {charge: []}}
  - {states: {sensor.status: finished, select.mode: unavailable}, plugged_in: true, expect: {charge: [], stop: []}}
  - {states: {sensor.status: paused, select.mode: paused}, plugged_in: true, expect: {charge: [select.mode]}}

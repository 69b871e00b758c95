platform: wallbox
devices:
  charger:
    entities:
      sensor.status: {unique_id: status_description-20417, state: Paused}
      sensor.power: {unique_id: charging_power-20417, state: 0, unit: kW}
      sensor.current: {unique_id: max_charging_current-20417, state: 16, unit: A}
      number.current: {unique_id: max_charging_current-20417, state: 16, min: 6, max: 32, step: 1}
      number.fuse: {unique_id: icp_max_current-20417, state: 25, min: 6, max: 255, step: 1}
      switch.charge: {unique_id: paused-20417, state: "off"}
expect:
  charger:
    device: charger
    readings: {plugged_in: sensor.status, power: sensor.power, max_current: number.current}
    modes:
      charge: [number.current = 10, switch.charge = on]
      stop: [switch.charge = off]
cases:
  - {states: {sensor.status: Ready, switch.charge: unavailable}, plugged_in: false, expect: {stop: []}}
  - states: {sensor.status: "Locked, car connected", switch.charge: unavailable}
    plugged_in: true
    expect: {charge: [number.current], stop: []}
  - {states: {sensor.status: Waiting in queue by Power Boost}, plugged_in: true, expect: {charge: [number.current]}}
  - states: {sensor.status: Waiting for car demand, switch.charge: "on"}
    plugged_in: true
    expect: {stop: [switch.charge]}

platform: sessy
actions:
  number.set_value: {required: [entity_id, value]}
devices:
  dongle: {}
  sessy:
    via: dongle
    entities:
      sensor.level: {unique_id: sessy-d1-sensor-stateofcharge, state: 55, unit: "%"}
      sensor.charging: {unique_id: sessy-d1-sensor-chargepower, state: 0, unit: W}
      sensor.power: {unique_id: sessy-d1-sensor-power, state: 0, unit: W}
      select.strategy:
        {unique_id: sessy-d1-sensor-powerstrategy, state: roi, options: [api, nom, roi, idle, eco, sessy_connect]}
      number.setpoint: {unique_id: sessy-d1-sensor-powersetpoint, state: 312, unit: W, min: -2200, max: 2200}
expect:
  battery:
    device: sessy
    readings:
      {level: sensor.level, power: sensor.power, max_charge_power: number.setpoint, max_discharge_power: number.setpoint}
    modes:
      self_consumption: [select.strategy = nom]
      hold: &idle [select.strategy = api, "number.set_value(entity_id=number.setpoint, value=0)"]
      charge: [select.strategy = api, "number.set_value(entity_id=number.setpoint, value=-2200)"]
      export: [select.strategy = api, "number.set_value(entity_id=number.setpoint, value=2200)"]
    release: *idle

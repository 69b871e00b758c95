name: A water heater
tried: integration
entities:
  target: {domain: water_heater}

thermostat:
  anchor: target
  modes:
    block: &set [{entity: target, value: {quantity: temperature}, unless: {target: off}}]
    normal: *set
    boost: *set

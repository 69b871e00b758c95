name: A thermostat
tried: integration
entities:
  target: {domain: climate}

thermostat:
  anchor: target
  modes:
    block: &set [{entity: target, value: {quantity: temperature}, unless: {target: off}}]
    normal: *set
    boost: *set

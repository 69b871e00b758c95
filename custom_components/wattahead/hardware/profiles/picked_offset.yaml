name: A number that shifts the heating curve
tried: integration
entities:
  offset: {domain: number, signed: true}

thermostat:
  anchor: offset
  modes:
    block: &set [{entity: offset, value: {quantity: offset}}]
    normal: *set
    boost: *set

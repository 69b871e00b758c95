name: A number
tried: integration
entities:
  number: {domain: number, signed: false}

charger:
  anchor: number
  readings:
    max_current: {entity: number, bound: max}
  modes:
    charge: [{entity: number, value: {quantity: current, round: down}}]
    stop: [{entity: number, value: 0}]

export_limit:
  anchor: number
  modes:
    limit: [{entity: number, value: {quantity: power, round: down, at_most: {quantity: found}}}]

thermostat:
  anchor: number
  modes:
    block: &set [{entity: number, value: {quantity: temperature}}]
    normal: *set
    boost: *set

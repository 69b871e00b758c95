name: A current and a switch
tried: integration
entities:
  current: {domain: number}
  switch: {domain: switch}

charger:
  anchor: current
  readings:
    max_current: {entity: current, bound: max}
  modes:
    charge:
      - {entity: current, value: {quantity: current, round: down}}
      - {entity: switch, value: on}
    stop:
      - {entity: switch, value: off}

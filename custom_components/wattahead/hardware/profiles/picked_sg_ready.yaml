name: A pair of SG Ready relays
tried: integration
entities:
  block: {domain: switch, never_with: boost}
  boost: {domain: switch, never_with: block}

# Both relays closed would force the heat pump on, so one opens before the other closes.
thermostat:
  anchor: block
  modes:
    block: [{entity: boost, value: off}, {entity: block, value: on}]
    normal: [{entity: block, value: off}, {entity: boost, value: off}]
    boost: [{entity: block, value: off}, {entity: boost, value: on}]

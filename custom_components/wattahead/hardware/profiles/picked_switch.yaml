name: A switch
tried: integration
entities:
  switch: {domain: switch}

switch:
  anchor: switch
  modes:
    run: [&on {entity: switch, value: on}]
    stop: [&off {entity: switch, value: off}]

charger:
  anchor: switch
  modes: {charge: [*on], stop: [*off]}

# The switch feeds a heater that has a thermostat of its own, so it stays on unless power is dear.
thermostat:
  anchor: switch
  modes: {block: [*off], normal: [*on], boost: [*on]}

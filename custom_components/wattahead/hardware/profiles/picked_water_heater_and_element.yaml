name: A water heater and a switch for its element
tried: integration
entities:
  target: {domain: water_heater}
  backup: {domain: switch}

thermostat:
  anchor: target
  modes:
    block: &set [{entity: target, value: {quantity: temperature}, unless: {target: off}}]
    normal: *set
    boost: *set
    main: [{entity: backup, value: off}]
    backup: &on [{entity: backup, value: on}]
    both: *on

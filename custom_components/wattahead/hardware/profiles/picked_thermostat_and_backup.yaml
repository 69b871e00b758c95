name: A thermostat and a switch for its second source
tried: integration
entities:
  target: {domain: climate}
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
    heat:
      - {action: climate.set_hvac_mode, data: {entity_id: {entity_of: target}, hvac_mode: heat}, when: {target: cool}}
    cool:
      - {action: climate.set_hvac_mode, data: {entity_id: {entity_of: target}, hvac_mode: cool}, when: {target: heat}}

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
    heat:
      - {action: climate.set_hvac_mode, data: {entity_id: {entity_of: target}, hvac_mode: heat}, when: {target: cool}}
    cool:
      - {action: climate.set_hvac_mode, data: {entity_id: {entity_of: target}, hvac_mode: cool}, when: {target: heat}}

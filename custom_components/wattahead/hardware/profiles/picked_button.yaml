name: A button
tried: integration
entities:
  start: {domain: button}

switch:
  anchor: start
  modes:
    run: [{entity: start}]
    stop: []

name: The simulated charger
platforms: [charger]
entities:
  power: {domain: sensor, unique_id: "*_power"}

charger:
  anchor: power
  readings:
    power: {entity: power, unit: W}
  modes:
    charge: [{action: charger.set, data: {current_a: {quantity: current}, phases: 3}}]
    charge_on_one_phase: [{action: charger.set, data: {current_a: {quantity: current}, phases: 1}}]
    charge_on_all_phases: [{action: charger.set, data: {current_a: {quantity: current}, phases: 3}}]
    stop: [{action: charger.set, data: {current_a: 0, phases: 0}}]
  release: [{action: charger.set, data: {current_a: 16, phases: 3}}]

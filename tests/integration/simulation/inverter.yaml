name: The simulated inverter
platforms: [inverter]
entities:
  level: {domain: sensor, unique_id: "*_level"}
  power: {domain: sensor, unique_id: "*_discharge"}

# No entity shows its mode, so only its power tells that it has ignored a command.
battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
  modes:
    self_consumption: &plain
      - {action: inverter.set_mode, data: {name: battery, mode: self_consumption, power_w: 0}}
    no_discharge:
      - {action: inverter.set_mode, data: {name: battery, mode: no_discharge, power_w: 0}}
    no_charge:
      - {action: inverter.set_mode, data: {name: battery, mode: no_charge, power_w: 0}}
    hold:
      - {action: inverter.set_mode, data: {name: battery, mode: hold, power_w: 0}}
    charge:
      - {action: inverter.set_mode, data: {name: battery, mode: charge, power_w: {quantity: power, scale: 1000}}}
    export:
      - {action: inverter.set_mode, data: {name: battery, mode: export, power_w: {quantity: power, scale: 1000}}}
  release: *plain
  timeout: {seconds: 3600, renewed: true, modes: [no_discharge, no_charge, hold, charge, export]}

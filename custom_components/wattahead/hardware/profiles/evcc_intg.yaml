name: evcc
platforms: [evcc_intg]
source: marq24/ha-evcc 2026.8.9
tried: integration
notes: >-
  Remove the load point's charging plans, and the vehicle's minimum charge and currents, in evcc. Give the car the
  charger's greatest current: evcc's own maximum is what is steered. It can switch phases, if evcc can on your charger.
read_back_seconds: 70

entities:
  mode: {domain: select, unique_id: ["*_mode", "!*_battery_mode"], volatile: true} # evcc resets it when a car leaves
  connected: {domain: binary_sensor, unique_id: "*_connected"}
  power: {domain: sensor, unique_id: "*_charge_power"}
  current: {domain: select, unique_id: "*_max_current"}
  phases: {domain: select, unique_id: "*_phases_configured"}

charger:
  anchor: mode
  readings:
    plugged_in: {entity: connected}
    power: {entity: power, unit: kW}
  modes:
    charge:
      - &current {entity: current, value: {quantity: current, round: down}, optional: true} # a socket has none
      - &go {entity: mode, value: now, when: {connected: on}}
    charge_on_one_phase: [{entity: phases, value: "1"}, *current, *go]
    charge_on_all_phases: [*current, {entity: phases, value: "3"}, *go]
    stop:
      - {entity: mode, value: "off", when: {connected: on}}

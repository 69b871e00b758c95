name: evcc
platforms: [evcc_intg]
source: marq24/ha-evcc 2026.8.9
tried: integration
notes: >-
  Remove the load point's charging plans, and the vehicle's minimum charge and currents, in evcc. Give the car the
  charger's greatest current: evcc's own maximum is what is steered.
read_back_seconds: 70

entities:
  mode: {domain: select, unique_id: ["*_mode", "!*_battery_mode"], volatile: true} # evcc resets it when a car leaves
  connected: {domain: binary_sensor, unique_id: "*_connected"}
  power: {domain: sensor, unique_id: "*_charge_power"}
  current: {domain: select, unique_id: "*_max_current"}

charger:
  anchor: mode
  readings:
    plugged_in: {entity: connected}
    power: {entity: power, unit: kW}
  modes:
    charge:
      - {entity: current, value: {quantity: current, round: down}, optional: true} # a switched socket has none
      - {entity: mode, value: now, when: {connected: on}}
    stop:
      - {entity: mode, value: "off", when: {connected: on}}

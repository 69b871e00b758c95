name: go-e
platforms: [goecharger_api2]
source: marq24/ha-goecharger-api2 2026.8.4
tried: integration
notes: >-
  Leave the charger's logic mode on its default. It can switch phases; unless the car is set to, leave them as the
  car's settings give them.
read_back_seconds: 60

# The maker levels the wear on the flash of all chargers that have this API, and sets no limit to writes.
entities:
  connected: {domain: binary_sensor, unique_id: "*.goe_*_car_0"}
  power: {domain: sensor, unique_id: "*.goe_*_nrg_11"}
  current: {domain: number, unique_id: "*.goe_*_amp"}
  # The charger may set it back to neutral, which the integration may see only an hour later. Hence `renews`.
  force: {domain: select, unique_id: "*.goe_*_frc", volatile: true, otherwise: "0"}
  phases: {domain: select, unique_id: "*.goe_*_psm"}

charger:
  anchor: connected
  min_seconds: 30
  readings:
    plugged_in: {entity: connected}
    power: {entity: power, unit: W}
    min_current: {entity: current, bound: min}
    max_current: {entity: current, bound: max}
  modes:
    charge:
      - &current {entity: current, value: {quantity: current}}
      - &go {entity: force, value: "2", when: {connected: on}, renews: true}
    charge_on_one_phase: [{entity: phases, value: "1"}, *current, *go]
    charge_on_all_phases: [*current, {entity: phases, value: "2"}, *go]
    stop:
      - {entity: force, value: "1", when: {connected: on}, renews: true}

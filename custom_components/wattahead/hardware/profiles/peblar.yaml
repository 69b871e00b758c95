name: Peblar
platforms: [peblar]
source: Home Assistant 2026.10.4, peblar
tried: integration
notes: Leave the charger's own smart charging on its default. It can switch phases, if its model allows that.
read_back_seconds: 15

entities:
  status: {domain: sensor, unique_id: "*_cp_state"}
  power: {domain: sensor, unique_id: "*_power_total"}
  current: {domain: number, unique_id: "*_charge_current_limit"}
  # Until its next poll the integration may not know of the switch's change, and would then mistake a new current.
  charge: {domain: switch, unique_id: "*_charge", settle_seconds: 11}
  one_phase: {domain: switch, unique_id: "*_force_single_phase"}

charger:
  anchor: status
  readings:
    plugged_in: {entity: status, words: [suspended, charging]}
    power: {entity: power, unit: W}
    min_current: {entity: current, bound: min}
    max_current: {entity: current, bound: max}
  modes:
    charge:
      - &current {entity: current, value: {quantity: current}}
      - &go {entity: charge, value: on}
    charge_on_one_phase: [{entity: one_phase, value: on}, *current, *go]
    charge_on_all_phases: [*current, {entity: one_phase, value: off}, *go]
    stop:
      - {entity: charge, value: off}

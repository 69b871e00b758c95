name: Zaptec
platforms: [zaptec]
source: custom-components/zaptec 0.8.7
tried: source
notes: >-
  The charger must not be in stand-alone mode, or paused from its app. Its own maximum current is what is steered, so
  give the car a lower greatest current if you had lowered that. Zaptec advises 15 minutes between changes, which is too
  slow to guard a fuse.
read_back_seconds: 90

entities:
  status: {domain: sensor, unique_id: "*_charger_operation_mode"}
  power: {domain: sensor, unique_id: "*_total_charge_power"}
  # The available current would steer every charger of the installation.
  current: {domain: number, unique_id: "*_charger_max_current", flash: true}

# 0 A stops it in any state. Pausing is refused in some, and unlocks the cable.
charger:
  anchor: status
  min_seconds: 900
  readings:
    plugged_in: {entity: status, words: [connected_requesting, connected_charging, connected_finished]}
    power: {entity: power, unit: W}
    max_current: {entity: current, bound: max}
  modes:
    charge:
      - {entity: current, value: {quantity: current}}
    stop:
      - {entity: current, value: 0}

name: Wallbox
platforms: [wallbox]
source: Home Assistant 2026.10.4, wallbox
tried: source
notes: >-
  Leave the charger unlocked, with no schedule and with its solar charging off. The account needs the right to change
  the current. A Quasar is only charged.
read_back_seconds: 200 # it is polled every 90 s for each charger

entities:
  status: {domain: sensor, unique_id: "status_description-*"}
  power: {domain: sensor, unique_id: "charging_power-*"}
  current: {domain: number, unique_id: "max_charging_current-*", flash: true}
  # Despite its id, on means charging.
  charge: {domain: switch, unique_id: "paused-*", volatile: true}

charger:
  anchor: status
  min_seconds: 300 # the cloud limits requests, and the budget for flash must last a sunny day
  readings:
    plugged_in:
      entity: status
      words:
        - Charging
        - Discharging
        - Paused
        - Scheduled
        - Waiting
        - Waiting for car demand
        - Locked, car connected
        - Waiting in queue by Power Sharing
        - Waiting in queue by Power Boost
        - Waiting in queue by Eco-Smart
        - Waiting MID failed
        - Waiting MID safety margin exceeded
    power: {entity: power, unit: kW}
    max_current: {entity: current, bound: max}
  modes:
    charge:
      - {entity: current, value: {quantity: current, at_least: 6}}
      - entity: charge
        value: on
        # In any other state the switch is unavailable, or stays off.
        when: &switchable {status: [Charging, Discharging, Paused, Scheduled, Waiting, Waiting for car demand]}
    stop:
      - {entity: charge, value: off, when: *switchable}

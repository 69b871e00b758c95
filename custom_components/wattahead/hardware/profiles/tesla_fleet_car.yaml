name: Tesla car (Tesla Fleet)
platforms: [tesla_fleet]
source: Home Assistant 2026.10.4, tesla_fleet
tried: source
notes: >-
  The integration needs the car's location, since a car is started and stopped only at home. Switch off the car's own
  schedule, and set its charge limit no lower than the plan's. Give the car the wall charger's greatest current, and
  its power sensor if it has one. The car is polled every 10 minutes, so it may charge that long when plugged in.
  Commands wake it, and Tesla may bill for them.
  To charge at once, use Charge now: a charge begun in Tesla's app is stopped.
read_back_seconds: 660

entities:
  status: {domain: sensor, unique_id: "*-charge_state_charging_state"}
  level: {domain: sensor, unique_id: "*-charge_state_battery_level"}
  cable: {domain: binary_sensor, unique_id: "*-charge_state_conn_charge_cable"}
  location: {domain: device_tracker, unique_id: "*-location"}
  current: {domain: number, unique_id: "*-charge_state_charge_current_request", volatile: true}
  charge: {domain: switch, unique_id: "*-charge_state_user_charge_enable_request"}

# The car's own power is no reading, since it counts charging elsewhere. The switch only shows whether the car charges,
# so it is worked by actions: to put back an "off" could end a charge on a journey.
charger:
  anchor: status
  min_seconds: 300
  readings:
    plugged_in: {entity: cable}
    level: {entity: level, unit: "%"}
  modes:
    charge:
      - {entity: current, value: {quantity: current}, when: {location: home, cable: on}}
      - &start
        action: switch.turn_on
        data: {entity_id: {entity_of: charge}}
        when: {location: home, status: [stopped, starting, charging], charge: off}
    stop:
      - action: switch.turn_off
        data: {entity_id: {entity_of: charge}}
        when: {location: home, charge: on}
  release:
    - *start

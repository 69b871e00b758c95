name: Easee
platforms: [easee]
source: nordicopen/easee_hass 0.9.74
tried: source
notes: >-
  Switch off the charger's schedules and any other smart charging. The charger forgets its limit when a car is plugged
  in, so it may charge for a moment. The integration only logs a command that the cloud refuses.

entities:
  status: {domain: sensor, unique_id: "*_status"}
  power: {domain: sensor, unique_id: "*_power"}

# The dynamic limit is not kept in flash. It gets no time to live: the integration drops a call that repeats the present
# current, so the time could not be renewed. `pause` and `resume` are avoided, since `resume` lifts the limit.
charger:
  anchor: status
  min_seconds: 60
  readings:
    plugged_in:
      entity: status
      words: &plugged
        - awaiting_start
        - charging
        - completed
        - ready_to_charge
        - awaiting_authorization
        - de_authorizing
        - start_charging
        - stop_charging
        - awaiting_load_balancing
        - awaiting_smart_start
        - awaiting_scheduled_start
        - authenticating
        - paused_due_to_equalizer
    power: {entity: power, unit: kW}
  modes:
    charge:
      - action: easee.set_charger_dynamic_limit
        data: {device_id: {device_of: status}, current: {quantity: current, at_most: 32}, time_to_live: 0}
        when: {status: *plugged}
    stop:
      - action: easee.set_charger_dynamic_limit
        data: {device_id: {device_of: status}, current: 0, time_to_live: 0}
        when: {status: *plugged}
  release:
    # The charger's and the circuit's own limits still hold.
    - action: easee.set_charger_dynamic_limit
      data: {device_id: {device_of: status}, current: 32, time_to_live: 0}

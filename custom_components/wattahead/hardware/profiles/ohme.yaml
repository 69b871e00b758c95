name: Ohme
platforms: [ohme]
source: Home Assistant 2026.10.4, ohme
tried: source
notes: >-
  It takes no current, so give the car the greatest current that it really draws. A charge that waits for approval is
  not started. Do not steer a charger that your supplier steers.
read_back_seconds: 70

entities:
  status: {domain: sensor, unique_id: "*_status"}
  power: {domain: sensor, unique_id: "*_power"}
  mode: {domain: select, unique_id: "*_charge_mode", volatile: true}

charger:
  anchor: status
  min_seconds: 60
  readings:
    plugged_in: {entity: status, words: [pending_approval, plugged_in, charging, paused, finished]}
    power: {entity: power, unit: kW}
  modes:
    # In any other state the mode is unavailable.
    charge:
      - {entity: mode, value: max_charge, when: &in_session {status: [plugged_in, charging, paused]}}
    stop:
      - {entity: mode, value: paused, when: *in_session}

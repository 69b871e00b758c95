platform: easee
devices:
  charger:
    entities:
      sensor.status: {unique_id: EH4K2P7Q_status, state: awaiting_start}
      sensor.power: {unique_id: EH4K2P7Q_power, state: 0, unit: kW}
      sensor.dynamic_limit: {unique_id: EH4K2P7Q_dynamic_charger_limit, state: 32, unit: A, disabled: true}
      switch.enabled: {unique_id: EH4K2P7Q_is_enabled, state: "on"}
  equalizer:
    entities:
      sensor.import: {unique_id: QP1_import_power, state: 1.2, unit: kW}
      sensor.export: {unique_id: QP1_export_power, state: 0, unit: kW}
actions:
  easee.set_charger_dynamic_limit: {required: [device_id, current], optional: [time_to_live]}
expect:
  charger:
    device: charger
    readings: {plugged_in: sensor.status, power: sensor.power}
    modes:
      charge: ["easee.set_charger_dynamic_limit(device_id=charger, current=10, time_to_live=0)"]
      stop: ["easee.set_charger_dynamic_limit(device_id=charger, current=0, time_to_live=0)"]
    release: ["easee.set_charger_dynamic_limit(device_id=charger, current=32, time_to_live=0)"]
cases:
  - {states: {sensor.status: disconnected}, plugged_in: false, expect: {charge: [], stop: []}}
  - {states: {sensor.status: offline}, plugged_in: false, expect: {charge: [], stop: []}}
  - {states: {sensor.status: charging}, plugged_in: true, expect: {stop: [easee.set_charger_dynamic_limit]}}
  - {states: {sensor.status: completed}, plugged_in: true, expect: {charge: [easee.set_charger_dynamic_limit]}}

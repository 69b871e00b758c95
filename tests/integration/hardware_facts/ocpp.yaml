platform: ocpp
devices:
  charger:
    entities:
      # An id that the integration does not know would steer its first charger.
      sensor.id: {unique_id: ocpp.box.id.sensor, state: "004711"}
      sensor.tag: {unique_id: ocpp.box.id_tag.sensor, state: A1}
      sensor.station: {unique_id: ocpp.box.status.sensor, state: Available}
      sensor.status: {unique_id: ocpp.box.status_connector.sensor, state: Charging}
      sensor.power: {unique_id: ocpp.box.power_active_import.sensor, state: 3.6, unit: kW}
      sensor.reactive: {unique_id: ocpp.box.power_reactive_import.sensor, state: 0, unit: var}
      sensor.transaction: {unique_id: ocpp.box.transaction_id.sensor, state: 1798200123}
      number.limit: {unique_id: number.ocpp.box.maximum_current, state: 16, unit: A, min: 0, max: 32, step: 1}
      switch.control: {unique_id: switch.ocpp.box.charge_control, state: "on"}
actions:
  ocpp.set_charge_rate: {optional: [devid, limit_amps, limit_watts, conn_id, custom_profile]}
expect:
  charger:
    device: charger
    readings: {plugged_in: sensor.status, power: sensor.power, max_current: number.limit}
    modes:
      charge:
        - >-
          ocpp.set_charge_rate(devid=004711, conn_id=1, custom_profile={'chargingProfileId': 3001, 'stackLevel': 0,
          'chargingProfilePurpose': 'TxProfile', 'chargingProfileKind': 'Relative', 'transactionId': 1798200123,
          'chargingSchedule': {'chargingRateUnit': 'A', 'chargingSchedulePeriod': [{'startPeriod': 0, 'limit': 10}]}})
      stop:
        - >-
          ocpp.set_charge_rate(devid=004711, conn_id=1, custom_profile={'chargingProfileId': 3001, 'stackLevel': 0,
          'chargingProfilePurpose': 'TxProfile', 'chargingProfileKind': 'Relative', 'transactionId': 1798200123,
          'chargingSchedule': {'chargingRateUnit': 'A', 'chargingSchedulePeriod': [{'startPeriod': 0, 'limit': 0}]}})
    release:
      - >-
        ocpp.set_charge_rate(devid=004711, conn_id=1, custom_profile={'chargingProfileId': 3001, 'stackLevel': 0,
        'chargingProfilePurpose': 'TxProfile', 'chargingProfileKind': 'Relative',
        'chargingSchedule': {'chargingRateUnit': 'A', 'chargingSchedulePeriod': [{'startPeriod': 0, 'limit': 32}]}})
cases:
  - {states: {sensor.status: Available, sensor.transaction: "0"}, plugged_in: false, expect: {charge: [], stop: []}}
  - {states: {sensor.status: Preparing, sensor.transaction: unknown}, plugged_in: true, expect: {charge: [], stop: []}}
  - {states: {sensor.status: SuspendedEVSE}, plugged_in: true, expect: {charge: [ocpp.set_charge_rate]}}

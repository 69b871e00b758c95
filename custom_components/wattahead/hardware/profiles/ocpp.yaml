name: OCPP
platforms: [ocpp]
source: lbbrhzn/ocpp 0.8.0
tried: integration
notes: >-
  For OCPP 1.6 chargers that take charging profiles in amperes, and for their first connector only. The charger must
  start its sessions itself. Run the self-test: not every charger pauses at 0 A, and the integration only logs a
  refusal. A charger that refuses to have the limit lifted keeps it until the car is unplugged.

entities:
  id: {domain: sensor, unique_id: "ocpp.*.id.sensor"}
  status: {domain: sensor, unique_id: ["ocpp.*.conn1.status_connector.sensor", "ocpp.*.status_connector.sensor"]}
  power: {domain: sensor, unique_id: ["ocpp.*.conn1.power_active_import.sensor", "ocpp.*.power_active_import.sensor"]}
  transaction: {domain: sensor, unique_id: ["ocpp.*.conn1.transaction_id.sensor", "ocpp.*.transaction_id.sensor"]}
  # Never written: it sets the station's profile, which chargers keep in flash. So does the action's `limit_amps`.
  maximum: {domain: number, unique_id: ["number.ocpp.*.conn1.maximum_current", "number.ocpp.*.maximum_current"]}

charger:
  anchor: id
  readings:
    plugged_in: {entity: status, words: [Preparing, Charging, SuspendedEV, SuspendedEVSE, Finishing]}
    power: {entity: power, unit: kW}
    max_current: {entity: maximum, bound: max}
  modes:
    charge:
      - action: ocpp.set_charge_rate
        data:
          devid: {state_of: id, text: true}
          conn_id: 1
          custom_profile:
            <<: &session
              chargingProfileId: 3001
              stackLevel: 0
              chargingProfilePurpose: TxProfile
              chargingProfileKind: Relative
            transactionId: {state_of: transaction}
            chargingSchedule:
              chargingRateUnit: A
              chargingSchedulePeriod: [{startPeriod: 0, limit: {quantity: current}}]
        unless: {transaction: ["0", unknown]}
    stop:
      - action: ocpp.set_charge_rate
        data:
          devid: {state_of: id, text: true}
          conn_id: 1
          custom_profile:
            <<: *session
            transactionId: {state_of: transaction}
            chargingSchedule:
              chargingRateUnit: A
              chargingSchedulePeriod: [{startPeriod: 0, limit: 0}]
        unless: {transaction: ["0", unknown]}
  release:
    # It names no transaction, since it is stored ahead. `clear_profile` would take the owner's own limits away too.
    - action: ocpp.set_charge_rate
      data:
        devid: {state_of: id, text: true}
        conn_id: 1
        custom_profile:
          <<: *session
          chargingSchedule:
            chargingRateUnit: A
            chargingSchedulePeriod: [{startPeriod: 0, limit: {quantity: maximum, of: maximum}}]
      unless: {transaction: ["0", unknown]}

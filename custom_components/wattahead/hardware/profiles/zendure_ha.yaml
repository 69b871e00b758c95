name: Zendure
platforms: [zendure_ha]
source: Zendure/Zendure-HA, commit e71b0b8
notes: >-
  The Zendure Manager steers all batteries as one, and needs its meter. It follows the home's load from within Home
  Assistant, so after a crash the last power stays in every mode. A power is the one to or from the home, whatever the
  battery's own panels give.

entities:
  level: {domain: sensor, unique_id: zendure_manager_global_soc}
  power: {domain: sensor, unique_id: zendure_manager_power}
  capacity: {domain: sensor, unique_id: zendure_manager_total_kwh}
  mode: {domain: select, unique_id: zendure_manager_operation}
  setpoint: {domain: number, unique_id: zendure_manager_manual_power, otherwise: 0}

battery:
  anchor: mode
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
    capacity: {entity: capacity, unit: kWh}
  modes:
    self_consumption: [{entity: mode, value: smart}]
    no_discharge: [{entity: mode, value: smart_charging}]
    no_charge: [{entity: mode, value: smart_discharging}]
    hold: [{entity: setpoint, value: 0}, &manual {entity: mode, value: manual}]
    charge: [{entity: setpoint, value: {quantity: power, scale: -1000}}, *manual]
    export: [{entity: setpoint, value: {quantity: power}}, *manual]

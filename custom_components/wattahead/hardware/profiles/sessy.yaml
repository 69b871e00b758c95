name: Sessy
platforms: [sessy]
source: PimDoos/ha-sessy 1.0.4
tried: integration
notes: >-
  Each Sessy is a battery of its own. Self-consumption is its strategy Net zero, which needs its meter.
settle_seconds: 1

entities:
  level: {domain: sensor, unique_id: sessy-*-sensor-stateofcharge}
  power: {domain: sensor, unique_id: sessy-*-sensor-power}
  strategy: {domain: select, unique_id: sessy-*-sensor-powerstrategy, flash: true}
  setpoint: {domain: number, unique_id: sessy-*-sensor-powersetpoint}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
    max_charge_power: {entity: setpoint, unit: W, bound: max}
    max_discharge_power: {entity: setpoint, unit: W, bound: max}
  # The setpoint shows whatever the present strategy aims at, so it is set by an action, which is never put back.
  modes:
    self_consumption: [{entity: strategy, value: nom}]
    hold: &idle
      - &api {entity: strategy, value: api}
      - {action: number.set_value, data: {entity_id: {entity_of: setpoint}, value: 0}}
    charge:
      - *api
      - action: number.set_value
        data:
          entity_id: {entity_of: setpoint}
          value: {quantity: power, scale: -1000, at_least: {quantity: minimum, of: setpoint}}
    export:
      - *api
      - action: number.set_value
        data:
          entity_id: {entity_of: setpoint}
          value: {quantity: power, scale: 1000, at_most: {quantity: maximum, of: setpoint}}
  release: *idle

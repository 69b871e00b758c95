name: Fronius
platforms: [fronius]
source: Home Assistant 2026.10.4, fronius
tried: integration
notes: >-
  Turn on Modbus TCP in the inverter, and allow control through it. The integration can only limit the battery, so plans
  neither charge from the grid nor export.
flash_writes_per_day: 100

entities:
  level: {domain: sensor, unique_id: "*-state_of_charge"}
  power: {domain: sensor, unique_id: "*-power_flow-power_battery"}
  capacity: {domain: sensor, unique_id: ["*-capacity_maximum", "*-capacity_designed"]}
  charge_limit: {domain: number, unique_id: "*-modbus-battery_charge_power_limit", flash: true}
  discharge_limit: {domain: number, unique_id: "*-modbus-battery_discharge_power_limit", flash: true}
  charge_limited: {domain: switch, unique_id: "*-modbus-battery_charge_power_limit_enabled", flash: true}
  discharge_limited: {domain: switch, unique_id: "*-modbus-battery_discharge_power_limit_enabled", flash: true}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
    capacity: {entity: capacity, unit: Wh}
  modes:
    self_consumption:
      - &usual_charge_switch {entity: charge_limited, value: {quantity: found}}
      - &usual_charge {entity: charge_limit, value: {quantity: found}}
      - &usual_discharge_switch {entity: discharge_limited, value: {quantity: found}}
      - &usual_discharge {entity: discharge_limit, value: {quantity: found}}
    no_discharge:
      - &zero_discharge {entity: discharge_limit, value: 0}
      - &bar_discharge {entity: discharge_limited, value: "on"}
      - *usual_charge_switch
      - *usual_charge
    no_charge:
      - &zero_charge {entity: charge_limit, value: 0}
      - &bar_charge {entity: charge_limited, value: "on"}
      - *usual_discharge_switch
      - *usual_discharge
    hold: [*zero_charge, *bar_charge, *zero_discharge, *bar_discharge]

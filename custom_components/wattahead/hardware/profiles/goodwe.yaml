name: GoodWe
platforms: [goodwe]
source: mletenay/home-assistant-goodwe-inverter 0.9.9.30, and Home Assistant 2026.10.4
tried: integration
notes: >-
  The battery needs the custom integration. Home Assistant's own has only the export limit, which must be switched on in
  the inverter. An export limit in percent cannot be set.
refresh: true

entities:
  level: {domain: sensor, unique_id: goodwe-battery_soc-*}
  power: {domain: sensor, unique_id: goodwe-pbattery1-*}
  mode: {domain: select, unique_id: goodwe-ems_mode-*, flash: true}
  setpoint: {domain: number, unique_id: goodwe-ems_power_limit-*, flash: true}
  export_limit: {domain: number, unique_id: goodwe-grid_export_limit-*, flash: true}
  export_limited: {domain: switch, unique_id: "*grid_export_limit_switch-*", flash: true}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
  modes:
    self_consumption: [{entity: mode, value: auto}]
    no_discharge: [{entity: setpoint, value: 0}, {entity: mode, value: charge_pv}]
    hold: [{entity: mode, value: battery_standby}]
    charge: [&planned {entity: setpoint, value: {quantity: power}}, {entity: mode, value: charge_battery}]
    export: [*planned, {entity: mode, value: discharge_pv}]  # discharge_battery would curtail the panels

export_limit:
  anchor: export_limit
  modes:
    limit:
      - entity: export_limit
        value: {quantity: power, round: down, at_most: {quantity: found, unless_found: {export_limited: off}}}
      - {entity: export_limited, value: "on", optional: true}

name: Victron GX
platforms: [victron_gx]
source: Home Assistant 2026.10.4, victron_gx
notes: >-
  For an ESS with Dynamic ESS and scheduled charging off. The limits are the inverter's, so with no_discharge all power
  from DC solar chargers goes to the battery, and in sunshine an export is less than planned. The grid setpoint's
  override cannot be cleared, and stays at 0 W until the GX restarts.

entities:
  level: {domain: sensor, unique_id: "*_system_dc_battery_soc"}
  power: {domain: sensor, unique_id: "*_system_dc_battery_power"}
  setpoint: {domain: number, unique_id: "*_hub4_ac_grid_setpoint", otherwise: 0}
  force_charge: {domain: switch, unique_id: "*_hub4_force_charge"}
  charge_limit: {domain: number, unique_id: "*_hub4_max_charge_power", otherwise: -1}
  discharge_limit: {domain: number, unique_id: "*_hub4_max_discharge_power", otherwise: -1}
  export_limit: {domain: number, unique_id: "*_system_ess_max_feed_in_power", flash: true}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: charging}
  # A limit of -1 is none. The GX's own schedules bar discharging with 1 W, which keeps peak shaving alive.
  modes:
    self_consumption:
      - &no_export {entity: setpoint, value: 0, unless: {setpoint: [unknown]}, optional: true}
      - &unforced {entity: force_charge, value: "off"}
      - &full_charge {entity: charge_limit, value: -1, optional: true}
      - &full_discharge {entity: discharge_limit, value: -1}
    no_discharge: [{entity: discharge_limit, value: 1}, *no_export, *unforced, *full_charge]
    charge:
      - *no_export
      - {entity: charge_limit, value: {quantity: power}}
      - {entity: force_charge, value: "on"}
      - *full_discharge
    export:
      - *unforced
      - {entity: discharge_limit, value: {quantity: power, at_least: 1}}
      - {entity: setpoint, value: {quantity: power, scale: -1000}}
      - *full_charge

export_limit:
  anchor: export_limit
  modes:
    limit:
      - entity: export_limit
        value: {quantity: power, round: down, at_most: {quantity: found, unless_found: {export_limit: -1}}}

name: Tesla Powerwall, through Tesla Fleet or Teslemetry
platforms: [tesla_fleet, teslemetry]
source: Home Assistant 2026.10.4, tesla_fleet and teslemetry
notes: >-
  No power can be set, so plans neither charge from the grid nor export. Discharging is barred by raising the backup
  reserve to the present level. The firmware takes no reserve from 81 to 99 %, so a fuller battery runs down to 80 %.
read_back_seconds: 150

entities:
  level: {domain: sensor, unique_id: "*-percentage_charged"}
  power: {domain: sensor, unique_id: "*-battery_power"}
  capacity: {domain: sensor, unique_id: "*-total_pack_energy"}
  mode: {domain: select, unique_id: "*-default_real_mode", flash: true}
  reserve: {domain: number, unique_id: "*-backup_reserve_percent", flash: true, otherwise: 20}

battery:
  anchor: reserve
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: kW, sign: discharging}
    capacity: {entity: capacity, unit: kWh}
  prepare:
    - {entity: mode, value: self_consumption}
  modes:
    self_consumption: [{entity: reserve, value: {quantity: found}}]
    no_discharge: [{entity: reserve, value: {state_of: level, round: down, at_least: {quantity: found}, at_most: 80}}]

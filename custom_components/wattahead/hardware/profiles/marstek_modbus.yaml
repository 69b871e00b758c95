name: Marstek Venus Modbus
platforms: [marstek_modbus]
source: ViperRNMC/marstek_venus_modbus 2026.6.4
tried: integration
notes: >-
  Leave the user work mode on Anti-Feed, which is the battery's self-consumption. Give its greatest powers yourself.
settle_seconds: 1
flash_writes_per_day: 100

entities:
  level: {domain: sensor, unique_id: "*_battery_soc"}
  power: {domain: sensor, unique_id: "*_ac_power"}
  capacity: {domain: sensor, unique_id: "*_battery_total_energy"}
  # The numbers are in W, but show no unit.
  max_charge: {domain: number, unique_id: "*_max_charge_power"}
  max_discharge: {domain: number, unique_id: "*_max_discharge_power"}
  remote: {domain: switch, unique_id: "*_rs485_control_mode", flash: true}
  mode: {domain: select, unique_id: "*_force_mode", flash: true}
  charge_power: {domain: number, unique_id: "*_set_charge_power", flash: true}
  discharge_power: {domain: number, unique_id: "*_set_discharge_power", flash: true}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
    capacity: {entity: capacity, unit: kWh}
  # The forced settings take a write only under RS485 control, so they are put back before it ends.
  modes:
    self_consumption:
      - {entity: mode, value: standby, when: &remote {remote: ["on"]}}
      - {entity: charge_power, value: {quantity: found}, when: *remote}
      - {entity: discharge_power, value: {quantity: found}, when: *remote}
      - {entity: remote, value: "off"}
    hold: [&take_over {entity: remote, value: "on"}, {entity: mode, value: standby}]
    charge:
      - *take_over
      - {entity: charge_power, value: {quantity: power, scale: 1000, round: down, at_most: {state_of: max_charge}}}
      - {entity: mode, value: charge}
    export:
      - *take_over
      - {entity: discharge_power, value: {quantity: power, scale: 1000, round: down, at_most: {state_of: max_discharge}}}
      - {entity: mode, value: discharge}

name: Solis Modbus
platforms: [solis_modbus]
source: Pho3niX90/solis_modbus 4.2.3
tried: integration
notes: >-
  For a home with one Solis inverter, left in its self-use mode, whose firmware has remote dispatch: its sensor Remote
  Dispatch Capability shows 43605. The integration queues its writes, and may drop them as Home Assistant stops: a command
  then lasts until its timeout, and an export limit until Home Assistant is back.
read_back_seconds: 60

entities:
  level: {domain: sensor, unique_id: "*_solis_modbus_inverter_battery_soc"}
  power: {domain: sensor, unique_id: "*_solis_modbus_inverter_battery_power_combined"}
  export_limit: {domain: number, unique_id: "*_solis_modbus_inverter_backflow_power", flash: true}
  export_limited: {domain: switch, unique_id: solis_modbus_*_43073_4, flash: true}

battery:
  anchor: level
  readings:
    level: {entity: level, unit: "%"}
    power: {entity: power, unit: W, sign: discharging}
  # A flag that a dispatch leaves out stays as the last one set it.
  modes:
    self_consumption: &stop [{action: solis_modbus.solis_dispatch_stop}]
    no_discharge:
      - action: solis_modbus.solis_dispatch
        data: {mode: self_consumption, disable_discharge: true, failsafe_minutes: 20}
    no_charge:
      - action: solis_modbus.solis_dispatch
        data: {mode: feed_in_priority, disable_discharge: false, failsafe_minutes: 20}
    hold:
      - action: solis_modbus.solis_dispatch
        data: {mode: battery_hold, disable_discharge: false, failsafe_minutes: 20}
    charge:
      - action: solis_modbus.solis_dispatch
        data:
          mode: battery_charge
          power_watts: {quantity: power, scale: 1000}
          allow_grid_charge: true
          disable_discharge: false
          failsafe_minutes: 20
    export:
      - action: solis_modbus.solis_dispatch
        data:
          mode: battery_discharge
          power_watts: {quantity: power, scale: 1000}
          soc_min: {quantity: target, round: down}
          disable_discharge: false
          failsafe_minutes: 20
  release: *stop
  timeout: {seconds: 1200, renewed: true, modes: [no_discharge, no_charge, hold, charge, export]}

export_limit:
  anchor: export_limit
  modes:
    limit:
      - entity: export_limit
        value: {quantity: power, step: 100, round: down, at_most: {quantity: found, unless_found: {export_limited: off}}}
      - {entity: export_limited, value: "on"}

platform: solax_modbus
devices:
  inverter:
    entities:
      sensor.capacity: {unique_id: SolaX_bms_battery_capacity, state: 11600, unit: Wh, disabled: true}
      sensor.level: {unique_id: SolaX_battery_capacity, state: 55, unit: "%"}
      sensor.parallel_power: {unique_id: SolaX_pm_battery_power_charge, state: 0, unit: W}
      sensor.power: {unique_id: SolaX_battery_power_charge, state: 0, unit: W}
      number.repeat: {unique_id: SolaX_remotecontrol_autorepeat_duration, state: 0, unit: s, min: 0, max: 172800}
      number.export: {unique_id: SolaX_export_control_user_limit, state: 6000, unit: W, min: 0, max: 6000, step: 100}
      select.mode_8:
        unique_id: SolaX_remotecontrol_power_control_mode
        state: Disabled
        options:
          - Disabled
          - Mode 8 - PV and BAT control - Duration
          - Negative Injection Price
          - Negative Injection and Consumption Price
          - Export-First Battery Limit
          - Enabled Grid Control
          - Enabled No Discharge
          - Enabled Feedin Priority
      number.push:  # positive discharges
        {unique_id: SolaX_remotecontrol_push_mode_power_8_9, state: 0, unit: W, min: -30000, max: 30000, step: 100}
      number.solar: {unique_id: SolaX_remotecontrol_pv_power_limit, state: 0, unit: W, min: 0, max: 30000, step: 100}
      button.trigger_8: {unique_id: SolaX_powercontrolmode8_trigger}
      select.mode:
        unique_id: SolaX_remotecontrol_power_control
        state: Disabled
        options:
          - Disabled
          - Enabled Power Control
          - Enabled Grid Control
          - Enabled Battery Control
          - Enabled Self Use
          - Enabled Feedin Priority
          - Enabled No Discharge
      number.active:  # positive charges
        {unique_id: SolaX_remotecontrol_active_power, state: 0, unit: W, min: -30000, max: 30000, step: 100}
      button.trigger: {unique_id: SolaX_remotecontrol_trigger}
expect:
  battery:
    device: inverter
    readings: {level: sensor.level, power: sensor.power, capacity: sensor.capacity}
    prepare: [number.repeat = 1200]
    modes:
      self_consumption: [select.mode = Disabled, button.trigger]
      no_discharge: [select.mode = Enabled No Discharge, button.trigger]
      no_charge: [select.mode = Enabled Feedin Priority, button.trigger]
      hold: [number.active = 0, select.mode = Enabled Battery Control, button.trigger]
      charge: [number.active = 2300, select.mode = Enabled Battery Control, button.trigger]
      export: [number.active = -2300, select.mode = Enabled Battery Control, button.trigger]
    release: [select.mode = Disabled, button.trigger]
  export_limit:
    device: inverter
    modes:
      limit: [number.export = 2300]

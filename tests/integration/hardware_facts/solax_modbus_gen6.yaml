platform: solax_modbus
devices:
  inverter:
    entities:
      sensor.capacity: {unique_id: SolaX_bms_battery_capacity, state: 11600, unit: Wh, disabled: true}
      sensor.level: {unique_id: SolaX_battery_capacity, state: 55, unit: "%"}
      sensor.parallel_power: {unique_id: SolaX_pm_battery_power_charge, state: 0, unit: W}
      sensor.power: {unique_id: SolaX_battery_power_charge, state: 0, unit: W}
      number.repeat: {unique_id: SolaX_remotecontrol_autorepeat_duration, state: 0, unit: s, min: 0, max: 172800}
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
expect:
  battery:
    device: inverter
    readings: {level: sensor.level, power: sensor.power, capacity: sensor.capacity}
    prepare: [number.repeat = 1200, number.solar = 30000]
    modes:
      self_consumption: [select.mode_8 = Disabled, button.trigger_8]
      no_discharge: [select.mode_8 = Enabled No Discharge, button.trigger_8]
      no_charge: [select.mode_8 = Enabled Feedin Priority, button.trigger_8]
      hold: [number.push = 0, &manual select.mode_8 = Mode 8 - PV and BAT control - Duration, button.trigger_8]
      charge: [number.push = -2300, *manual, button.trigger_8]
      export: [number.push = 2300, *manual, button.trigger_8]
    release: [select.mode_8 = Disabled, button.trigger_8]

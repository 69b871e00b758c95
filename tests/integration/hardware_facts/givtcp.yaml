platform: mqtt
devices:
  car:
    entities:
      sensor.car_level: {unique_id: car_SOC, state: 20, unit: "%"}
      sensor.car_power: {unique_id: car_Battery_Power, state: 0, unit: W}
  pack:
    entities:
      sensor.pack_level: {unique_id: GivTCP_BG22_Battery_SOC, state: 54, unit: "%"}
  power:
    entities:
      sensor.level: {unique_id: GivTCP_SA22_SOC, state: 55, unit: "%"}
      sensor.power: {unique_id: GivTCP_SA22_Battery_Power, state: 0, unit: W}
  details:
    entities:
      sensor.capacity: {unique_id: GivTCP_SA22_Battery_Capacity_kWh, state: 9.52, unit: kWh}
  control:
    entities:
      switch.eco: {unique_id: GivTCP_SA22_Eco_Mode, state: "on"}
      switch.charging: {unique_id: GivTCP_SA22_Enable_Charge_Schedule, state: "on"}
      switch.exporting: {unique_id: GivTCP_SA22_Enable_Discharge_Schedule, state: "off"}
      select.pause:
        unique_id: GivTCP_SA22_Battery_pause_mode
        state: PauseCharge
        options: [Disabled, PauseCharge, PauseDischarge, PauseBoth]
      number.slot_target: {unique_id: GivTCP_SA22_Charge_Target_SOC_1, state: 100, unit: "%", min: 4, max: 100}
      number.target: {unique_id: GivTCP_SA22_Target_SOC, state: 80, unit: "%", min: 4, max: 100}
      number.charge: {unique_id: GivTCP_SA22_Battery_Charge_Rate, state: 2600, unit: W, min: 0, max: 2600}
      number.discharge: {unique_id: GivTCP_SA22_Battery_Discharge_Rate, state: 2570, unit: W, min: 0, max: 2600}
  timeslots:
    entities:
      select.charge_start: &slot
        unique_id: GivTCP_SA22_Charge_start_time_slot_1
        state: "00:00:00"
        options: ["00:00:00", "10:02:00", "11:03:00"]  # it has every minute of the day
      select.tenth_start: {<<: *slot, unique_id: GivTCP_SA22_Charge_start_time_slot_10}
      select.charge_end: {<<: *slot, unique_id: GivTCP_SA22_Charge_end_time_slot_1}
      select.export_start: {<<: *slot, unique_id: GivTCP_SA22_Discharge_start_time_slot_1}
      select.export_end: {<<: *slot, unique_id: GivTCP_SA22_Discharge_end_time_slot_1}
expect:
  battery:
    device: control
    readings:
      level: sensor.level
      power: sensor.power
      capacity: sensor.capacity
      max_charge_power: number.charge
      max_discharge_power: number.discharge
    prepare: [select.pause = Disabled, number.target = 100]
    modes:
      self_consumption:
        [switch.charging = off, switch.exporting = off, switch.eco = on, number.charge = 2600, number.discharge = 2570]
      no_discharge:
        [number.discharge = 0, switch.charging = off, switch.exporting = off, switch.eco = on, number.charge = 2600]
      no_charge:
        [number.charge = 0, switch.charging = off, switch.exporting = off, switch.eco = on, number.discharge = 2570]
      hold: [number.charge = 0, number.discharge = 0, switch.charging = off, switch.exporting = off, switch.eco = on]
      charge:
        - switch.exporting = off
        - switch.eco = on
        - number.charge = 2300
        - select.charge_end = 11:03:00
        - select.charge_start = 10:02:00
        - switch.charging = on
        - number.discharge = 2570
      export:
        - switch.charging = off
        - number.discharge = 2300
        - select.export_end = 11:03:00
        - select.export_start = 10:02:00
        - switch.exporting = on
        - switch.eco = off
        - number.charge = 2600

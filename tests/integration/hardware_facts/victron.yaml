platform: victron
devices:
  unit 100:
    entities:
      sensor.level: {unique_id: 100_system_battery_soc, state: 58, unit: "%"}
      sensor.power: {unique_id: 100_system_battery_power, state: 0, unit: W}
      number.reserve:
        {unique_id: 100_settings_ess_batterylife_minimumsoc, state: 15, min: 0, max: 100, step: 5}
  unit 225:
    entities:
      sensor.monitor: {unique_id: 225_battery_soc, state: 58, unit: "%"}
expect:
  battery:
    device: unit 100
    readings: {level: sensor.level, power: sensor.power}
    modes:
      self_consumption: [number.reserve = 15]
      no_discharge: [number.reserve = 55]

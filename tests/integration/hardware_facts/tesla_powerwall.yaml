platform: tesla_fleet
devices:
  site:
    entities:
      sensor.level: {unique_id: 1234-percentage_charged, state: 55.7, unit: "%"}
      sensor.power: {unique_id: 1234-battery_power, state: 0, unit: kW}
      sensor.capacity: {unique_id: 1234-total_pack_energy, state: 13.5, unit: kWh, disabled: true}
      select.mode: {unique_id: 1234-default_real_mode, state: autonomous, options: [autonomous, backup, self_consumption]}
      number.reserve: {unique_id: 1234-backup_reserve_percent, state: 20, unit: "%", min: 0, max: 100, step: 1}
expect:
  battery:
    device: site
    readings: {level: sensor.level, power: sensor.power, capacity: sensor.capacity}
    prepare: [select.mode = self_consumption]
    modes:
      self_consumption: [number.reserve = 20]
      no_discharge: [number.reserve = 55]

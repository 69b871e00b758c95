get_plan:
  fields:
    config_entry_id:
      selector:
        config_entry:
          integration: wattahead
replan:
  fields:
    config_entry_id:
      selector:
        config_entry:
          integration: wattahead
plan:
  fields:
    scenario:
      required: true
      example: >-
        {"start": "2027-01-15T00:00:00+01:00", "period_minutes": 60, "horizon_hours": 4, "devices": [
        {"type": "grid", "name": "grid", "import_price": [0.30, 0.20, 0.10, 0.25]},
        {"type": "schedulable_load", "name": "washer", "power_kw": 3, "duration_hours": 2}]}
      selector:
        object:
backtest:
  fields:
    config_entry_id:
      selector:
        config_entry:
          integration: wattahead
    days:
      example: 30
      selector:
        number:
          min: 1
          max: 366
          mode: box
    start:
      selector:
        date:
    changes:
      example: '{"Battery": {"capacity_kwh": 15}}'
      selector:
        object:
    caution:
      selector:
        select:
          translation_key: caution
          mode: dropdown
          options: ["off", average, careful, very_careful]
    prices_published_at:
      example: "16:00"
      selector:
        time:
    period_minutes:
      selector:
        number:
          min: 5
          max: 60
          mode: box
          unit_of_measurement: min
    summary_only:
      selector:
        boolean:
read_forecast:
  fields:
    entity_id:
      example: sensor.nordpool
      selector:
        entity:
          multiple: true
    kind:
      required: true
      default: import_price
      selector:
        select:
          translation_key: kind
          options: [import_price, export_price, power, temperature, carbon]
    config_entry_id:
      selector:
        config_entry:
    series:
      example: SE3
      selector:
        text:
    estimate:
      example: advanced
      selector:
        text:

set_price:
  fields:
    device_id:
      selector:
        device:
          integration: wattahead
    start:
      selector:
        datetime:
    end:
      required: true
      selector:
        datetime:
    price:
      required: true
      selector:
        number:
          mode: box
          step: any
    change:
      default: add
      selector:
        select:
          options: [add, replace]
          translation_key: change
    applies_to:
      default: import
      selector:
        select:
          options: [import, export, both]
          translation_key: applies_to
request_run:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: wattahead
          entity:
            domain: button
    finish_by:
      example: "07:00"
      selector:
        time:
    earliest_start:
      example: "22:00"
      selector:
        time:
start_run:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: wattahead
          entity:
            domain: button
skip_run:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: wattahead
          entity:
            domain: button
set_away:
  fields:
    start:
      selector:
        datetime:
    end:
      selector:
        datetime:
    config_entry_id:
      selector:
        config_entry:
          integration: wattahead

override:
  fields:
    device_id:
      required: true
      selector:
        device:
          integration: wattahead
          entity:
            domain: number
    override:
      required: true
      selector:
        select:
          options: [charge_now, hold, keep_reserve]
          translation_key: override
    start:
      selector:
        datetime:
    end:
      selector:
        datetime:
    duration:
      selector:
        duration:
    level:
      selector:
        number:
          min: 0
          max: 100
          unit_of_measurement: "%"

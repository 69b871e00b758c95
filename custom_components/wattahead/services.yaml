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

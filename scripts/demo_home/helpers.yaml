input_boolean:
  demo_car_plugged_in:
    name: Car plugged in
    icon: mdi:ev-plug-type2
    initial: true
  demo_charger: {name: Charger, icon: mdi:ev-station}
  demo_dishwasher: {name: Dishwasher, icon: mdi:dishwasher}
  demo_tank_element: {name: Tank's element}
  demo_heat_pump: {name: Heat pump}

input_select:
  demo_inverter_mode:
    name: Inverter's mode
    icon: mdi:home-battery
    options: [self_consumption, no_discharge, no_charge, hold, charge, export]

input_number:
  demo_inverter_setpoint: {name: Inverter's setpoint, icon: mdi:flash, min: 0, max: 5000, unit_of_measurement: W}
  demo_charger_current: {name: Charger's current, icon: mdi:current-ac, min: 6, max: 16, unit_of_measurement: A}

climate:
  - platform: generic_thermostat
    name: Demo tank thermostat
    heater: input_boolean.demo_tank_element
    target_sensor: sensor.demo_tank
    min_temp: 10
    max_temp: 80
    target_temp: 55
    target_temp_step: 0.5
    initial_hvac_mode: heat
  - platform: generic_thermostat
    name: Demo room thermostat
    heater: input_boolean.demo_heat_pump
    target_sensor: sensor.demo_room
    target_temp: 20
    target_temp_step: 0.5
    initial_hvac_mode: heat

template:
  - sensor:
      - name: Demo charger power
        <<: &power {unit_of_measurement: kW, device_class: power}
        state: >-
          {% set draws = is_state('input_boolean.demo_charger', 'on') and states('sensor.demo_car') | float(0) < 100
                         and is_state('input_boolean.demo_car_plugged_in', 'on') %}
          {{ (draws * 0.69 * states('input_number.demo_charger_current') | float(0)) | round(2) }}
      - name: Demo tank power
        <<: *power
        state: "{{ 2 * is_state('input_boolean.demo_tank_element', 'on') }}"
      - name: Demo heat pump power
        <<: *power
        state: "{{ 3 * is_state('input_boolean.demo_heat_pump', 'on') }}"
      - name: Demo net load
        <<: *power
        state: >-
          {% set loads = 'demo_load_forecast', 'demo_charger_power', 'demo_tank_power', 'demo_heat_pump_power' %}
          {{ (loads | map('regex_replace', '^', 'sensor.') | map('states') | map('float', 0) | sum
              + 1.1 * is_state('input_boolean.demo_dishwasher', 'on')
              - states('sensor.demo_solar_forecast') | float(0)) | round(2) }}
      - name: Demo battery power
        <<: *power
        state: >-
          {% set net, percent = states('sensor.demo_net_load') | float(0), states('sensor.demo_battery') | float(50) %}
          {% set setpoint = states('input_number.demo_inverter_setpoint') | float(0) / 1000 %}
          {% set wanted = {'no_discharge': min(net, 0), 'no_charge': max(net, 0), 'hold': 0, 'charge': -setpoint,
                           'export': setpoint}.get(states('input_select.demo_inverter_mode'), net) %}
          {{ [-5 * (percent < 99.5), wanted, 5 * (percent > 10)] | median | round(2) }}
      - name: Demo grid power
        <<: *power
        state: >-
          {{ (states('sensor.demo_net_load') | float(0) - states('sensor.demo_battery_power') | float(0)) | round(2) }}
  - weather:
      - name: Demo weather
        condition: partlycloudy
        humidity: 70
        temperature: "{{ states('sensor.demo_outdoor_temperature') | float(10) }}"
        forecast_hourly: >-
          {% set found = namespace(rows=[]) %}
          {% for row in state_attr('sensor.demo_outdoor_temperature', 'forecast') or [] %}
            {% set found.rows = found.rows + [{'datetime': row.datetime, 'temperature': row.value}] %}
          {% endfor %}
          {{ found.rows }}

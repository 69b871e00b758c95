input_boolean:
  demo_car_plugged_in:
    name: Car plugged in
    icon: mdi:ev-plug-type2
    initial: true
  demo_dishwasher: {name: Dishwasher, icon: mdi:dishwasher}
  demo_tank_element: {name: Tank's element}
  demo_heat_pump: {name: Heat pump}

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
      - name: Demo tank power
        <<: &power {unit_of_measurement: kW, device_class: power}
        state: "{{ 2 * is_state('input_boolean.demo_tank_element', 'on') }}"
      - name: Demo heat pump power
        <<: *power
        state: "{{ 3 * is_state('input_boolean.demo_heat_pump', 'on') }}"
      - name: Demo other load
        <<: *power
        state: >-
          {% set loads = 'demo_load_forecast', 'demo_tank_power', 'demo_heat_pump_power' %}
          {{ (loads | map('regex_replace', '^', 'sensor.') | map('states') | map('float', 0) | sum
              + 1.1 * is_state('input_boolean.demo_dishwasher', 'on')
              - states('sensor.demo_solar_forecast') | float(0)) | round(2) }}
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

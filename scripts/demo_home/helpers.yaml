input_boolean:
  demo_car_plugged_in:
    name: Car plugged in
    icon: mdi:ev-plug-type2
    initial: true

template:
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

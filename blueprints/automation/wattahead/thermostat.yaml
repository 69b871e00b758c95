blueprint:
  name: Wattahead thermostat
  description: >-
    Steers heating, cooling or hot water by a target temperature, an offset, SG Ready, or any mix of them.
    See [Blueprints](https://github.com/wattahead/wattahead/blob/main/docs/reference/blueprints.md#thermostat).
  domain: automation
  source_url: https://github.com/wattahead/wattahead/blob/main/blueprints/automation/wattahead/thermostat.yaml
  input:
    command:
      name: Target temperature
      description: The device's Target temperature sensor, not its Planned temperature.
      selector:
        entity:
          filter: {integration: wattahead, domain: sensor, device_class: temperature}
    normal_temperature:
      name: Normal temperature
      description: What the thermostat is set to when Wattahead is paused or stops, in Home Assistant's unit.
      selector:
        number: {min: -40, max: 200, step: 0.5, mode: box}
    thermostat:
      name: Thermostat
      description: Gets the target temperature, unless it is switched off. One that heats and cools is changed over too.
      default: []
      selector:
        entity:
          filter: {domain: [climate, water_heater]}
    offset_number:
      name: Offset
      description: A number that shifts the heating curve. It gets the offset in °C, and 0 as its normal value.
      default: []
      selector:
        entity:
          filter: {domain: [number, input_number]}
    sg_ready_actions:
      name: SG Ready
      description: Run when `sg_ready` changes between `block`, `normal` and `boost`.
      default: []
      selector:
        action:
    backup_switch:
      name: Second source
      description: A switch that is on while a hybrid's boiler, or a tank's element, is to heat.
      default: []
      selector:
        entity:
          filter: {domain: [switch, input_boolean]}
    more_actions:
      name: Actions
      description: >-
        For a thermostat that takes a temperature for a limited time. They can use `temperature`, `offset_c`,
        `source`, `hvac_mode`, `hot_cycle`, `controlled` and `timeout_minutes`.
      default: []
      selector:
        action:
    keep_alive_minutes:
      name: Keep-alive
      description: >-
        Repeat the command this often, for a thermostat that drops it or takes a timeout. `timeout_minutes` is
        5 minutes longer. With 0, nothing is repeated.
      default: 0
      selector:
        number: {min: 0, max: 720, unit_of_measurement: min, mode: box}

mode: queued

trigger_variables:
  command: !input command
  normal_temperature: !input normal_temperature
  thermostat: !input thermostat
  number: !input offset_number
  backup: !input backup_switch
  keep_alive_minutes: !input keep_alive_minutes

triggers:
  - {id: command, trigger: state, entity_id: !input command}
  - {id: start, trigger: homeassistant, event: start}
  - {id: saved, trigger: event, event_type: automation_reloaded}
  - {id: shutdown, trigger: homeassistant, event: shutdown}
  - id: stopped
    trigger: template
    value_template: "{{ state_attr(command, 'controlled') is none }}"
    for: {seconds: 30} # a reload is over sooner
  - id: back
    trigger: template
    value_template: >-
      {{ not [thermostat, number] | flatten | select('is_state', ['unavailable', 'off']) | list
         and not [backup] | flatten | select('is_state', 'unavailable') | list }}
  - {id: keep_alive, trigger: time_pattern, minutes: "*", enabled: "{{ keep_alive_minutes > 0 }}"}

conditions:
  - alias: The thermostat may not have the command
    condition: template
    value_template: >-
      {% set sent, controlled = this.attributes.last_triggered, state_attr(command, 'controlled') %}
      {% if trigger.id == 'command' %} {{ controlled is not none }}
      {% elif trigger.id == 'saved' %} {{ not sent }}
      {% elif trigger.id == 'back' %} {{ not (sent and trigger.from_state) or sent >= trigger.from_state.last_changed }}
      {% elif trigger.id == 'shutdown' %} {{ controlled is not false }}
      {% elif trigger.id == 'keep_alive' %}
        {{ controlled is true and as_timestamp(now()) - as_timestamp(sent, 0) > 60 * keep_alive_minutes - 30 }}
      {% else %} true
      {% endif %}

actions:
  - variables:
      controlled: "{{ state_attr(command, 'controlled') is true and trigger.id | default('') != 'shutdown' }}"
      temperature: "{{ states(command) | float(normal_temperature) if controlled else normal_temperature }}"
      offset_c: "{{ state_attr(command, 'offset_c') if controlled else 0 }}"
      sg_ready: "{{ state_attr(command, 'sg_ready') if controlled else 'normal' }}"
      source: "{{ (controlled and state_attr(command, 'source')) or 'main' }}"
      hvac_mode: "{{ (controlled and state_attr(command, 'hvac_mode')) or none }}"
      hot_cycle: "{{ controlled and state_attr(command, 'hot_cycle') is true }}"
      changes_over: "{{ thermostat | length > 0 and [states(thermostat), hvac_mode] in [['heat', 'cool'], ['cool', 'heat']] }}"
      timeout_minutes: "{{ keep_alive_minutes | int + 5 if keep_alive_minutes else 1440 }}"
      # An entity may show a command that the thermostat has dropped.
      insist: "{{ controlled and (keep_alive_minutes > 0 or state_attr(command, 'attempt') > 0) }}"
      # An entity may be slow to show the last write, so a change back to what it shows is written too.
      is_change: >-
        {{ trigger.id | default('') == 'command' and controlled and trigger.from_state is not none
           and trigger.from_state.attributes.get('controlled') is true }}
  - if: "{{ changes_over }}"
    then:
      - action: climate.set_hvac_mode
        target: {entity_id: "{{ thermostat }}"}
        data: {hvac_mode: "{{ hvac_mode }}"}
        continue_on_error: true
  - if: "{{ backup | length > 0 and is_state(backup, 'on' if source == 'main' else 'off') }}"
    then:
      - action: "{{ backup.split('.')[0] }}.turn_{{ 'off' if source == 'main' else 'on' }}"
        target: {entity_id: "{{ backup }}"}
        continue_on_error: true
  - if: "{{ thermostat | length > 0 and not is_state(thermostat, ['unavailable', 'off']) }}"
    then:
      - variables:
          usual_step: "{{ 1 if state_attr(command, 'unit_of_measurement') == '°F' else 0.5 }}"
          step: "{{ state_attr(thermostat, 'target_temp_step') | float(0) or usual_step }}"
          ends: "{{ [state_attr(thermostat, 'min_temp') | float(-40), state_attr(thermostat, 'max_temp') | float(200)] }}"
          value: "{{ (ends + [((temperature / step) | round * step) | round(2)]) | median }}"
          before: "{{ trigger.from_state.state | float(temperature) if is_change else temperature }}"
          is_new: "{{ (ends + [((before / step) | round * step) | round(2)]) | median != value }}"
      - if: "{{ insist or is_new or changes_over or (state_attr(thermostat, 'temperature') | float(-999) - value) | abs > 0.05 }}"
        then:
          - action: "{{ thermostat.split('.')[0] }}.set_temperature"
            target: {entity_id: "{{ thermostat }}"}
            data: {temperature: "{{ value }}"}
            continue_on_error: true
  - if: "{{ number | length > 0 and not is_state(number, 'unavailable') }}"
    then:
      - variables:
          step: "{{ state_attr(number, 'step') | float(0) or 0.5 }}"
          ends: "{{ [state_attr(number, 'min') | float(-99), state_attr(number, 'max') | float(99)] }}"
          value: "{{ (ends + [((offset_c / step) | round * step) | round(2)]) | median }}"
          before: "{{ trigger.from_state.attributes.offset_c if is_change else offset_c }}"
          is_new: "{{ (ends + [((before / step) | round * step) | round(2)]) | median != value }}"
      - if: "{{ insist or is_new or states(number) | float(none) != value }}"
        then:
          - action: "{{ number.split('.')[0] }}.set_value"
            target: {entity_id: "{{ number }}"}
            data: {value: "{{ value }}"}
            continue_on_error: true
  - if: >-
      {{ insist or not controlled or trigger.id | default('') != 'command' or not trigger.from_state
         or trigger.from_state.attributes.get('sg_ready') != trigger.to_state.attributes.get('sg_ready') }}
    then: !input sg_ready_actions
  - sequence: !input more_actions

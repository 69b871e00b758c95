blueprint:
  name: Wattahead car charger
  description: >-
    Gives a car's charger the current that Wattahead asks for, through a number, a switch, actions, or any mix of them.
    See [Blueprints](https://github.com/wattahead/wattahead/blob/main/docs/reference/blueprints.md#car-charger).
  domain: automation
  source_url: https://github.com/wattahead/wattahead/blob/main/blueprints/automation/wattahead/car_charger.yaml
  input:
    command:
      name: Charging current
      description: The car's Charging current sensor, not its Planned current.
      selector:
        entity:
          filter: {integration: wattahead, domain: sensor, device_class: current}
    normal_current_a:
      name: Normal current
      description: What the charger is set to when Wattahead is paused or stops.
      selector:
        number: {min: 0, max: 80, unit_of_measurement: A, mode: box}
    current_number:
      name: The charger's current
      description: >-
        In amperes. Unless it can be set to 0, give a switch too. It can change every 30 seconds, so never choose a
        limit that the charger keeps in flash, such as OCPP's maximum current.
      default: []
      selector:
        entity:
          filter: {domain: [number, input_number]}
    charging_switch:
      name: The charger's switch
      description: Turned off to stop charging, and on to charge.
      default: []
      selector:
        entity:
          filter: {domain: [switch, input_boolean]}
    only_while:
      name: Only while this is on
      description: >-
        For two cars that share the charger, each with its own automation: what is on while this car is plugged in.
      default: []
      selector:
        entity:
          filter: {domain: [binary_sensor, input_boolean]}
    one_phase_actions:
      name: Switch to one phase
      description: Only for a car that is set to switch phases. What makes the charger use one phase.
      default: []
      selector:
        action:
    all_phases_actions:
      name: Switch to all phases
      description: What makes the charger use all its phases again. It is also done when Wattahead is paused or stops.
      default: []
      selector:
        action:
    more_actions:
      name: Actions
      description: >-
        For a charger that takes actions. They can use `current_a`, which is 0 to stop, `power_kw`, `phases`,
        `controlled` and `timeout_minutes`.
      default: []
      selector:
        action:
    keep_alive_minutes:
      name: Keep-alive
      description: >-
        Repeat the command this often, for a charger that drops it or takes a timeout. `timeout_minutes` is 5 minutes
        longer. With 0, nothing is repeated.
      default: 0
      selector:
        number: {min: 0, max: 720, unit_of_measurement: min, mode: box}

mode: queued

trigger_variables:
  command: !input command
  normal_current_a: !input normal_current_a
  number: !input current_number
  switch: !input charging_switch
  only_while: !input only_while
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
    value_template: "{{ not [number, switch] | flatten | select('is_state', 'unavailable') | list }}"
  - id: arrived
    trigger: template
    value_template: "{{ only_while | length > 0 and is_state(only_while, 'on') }}"
  - {id: keep_alive, trigger: time_pattern, minutes: "*", enabled: "{{ keep_alive_minutes > 0 }}"}

conditions:
  - alias: No other car may be on the charger
    condition: template
    value_template: "{{ only_while | length == 0 or is_state(only_while, 'on') }}"
  - alias: The charger may not have the command
    condition: template
    value_template: >-
      {% set sent, controlled = this.attributes.last_triggered, state_attr(command, 'controlled') %}
      {% if trigger.id == 'command' %} {{ controlled is not none }}
      {% elif trigger.id == 'saved' %} {{ not sent }}
      {% elif trigger.id == 'back' %}
        {{ controlled is true or not (sent and trigger.from_state) or sent >= trigger.from_state.last_changed }}
      {% elif trigger.id == 'shutdown' %} {{ controlled is not false }}
      {% elif trigger.id == 'keep_alive' %}
        {{ controlled is true and as_timestamp(now()) - as_timestamp(sent, 0) > 60 * keep_alive_minutes - 30 }}
      {% else %} true
      {% endif %}

actions:
  - variables:
      controlled: "{{ state_attr(command, 'controlled') is true and trigger.id | default('') != 'shutdown' }}"
      current_a: "{{ (states(command) if controlled else normal_current_a) | int }}"
      power_kw: "{{ state_attr(command, 'power_kw') if controlled else none }}"
      phases: "{{ state_attr(command, 'phases') if controlled else none }}"
      timeout_minutes: "{{ keep_alive_minutes | int + 5 if keep_alive_minutes else 1440 }}"
      # An entity may show a command that the charger has dropped.
      insist: "{{ controlled and (keep_alive_minutes > 0 or state_attr(command, 'attempt') > 0) }}"
      # An entity may be slow to show the last write, so a change back to what it shows is written too.
      before: >-
        {{ trigger.from_state.state if trigger.id | default('') == 'command' and controlled and trigger.from_state
           and trigger.from_state.attributes.get('controlled') else none }}
      # A run that the command did not trigger, or that follows a stop, cannot tell which phases the charger has.
      sets_phases: >-
        {{ not controlled or (current_a > 0 and (before is none or before | int == 0
           or state_attr(command, 'attempt') > 0 or trigger.from_state.attributes.get('phases') != phases)) }}
  - alias: Go to one phase before the current rises
    if: "{{ sets_phases and phases == 1 }}"
    then: !input one_phase_actions
  - alias: Set the current before switching on
    if: "{{ number | length > 0 and not is_state(number, 'unavailable') and (current_a > 0 or not switch) }}"
    then:
      - variables:
          value: >-
            {{ [state_attr(number, 'min') | float(0), current_a, state_attr(number, 'max') | float(80)] | median }}
          is_new: >-
            {{ before is not none and (before | int > 0 or not switch) and value !=
               [state_attr(number, 'min') | float(0), before | int, state_attr(number, 'max') | float(80)] | median }}
      - if: "{{ insist or is_new or states(number) | float(none) != value }}"
        then:
          - action: "{{ number.split('.')[0] }}.set_value"
            target: {entity_id: "{{ number }}"}
            data: {value: "{{ value }}"}
            continue_on_error: true
  - alias: Go to all phases after the current has fallen
    if: "{{ sets_phases and phases != 1 }}"
    then: !input all_phases_actions
  - variables:
      position: "{{ 'on' if current_a > 0 else 'off' }}"
      is_switched: "{{ before is not none and (before | int > 0) != (current_a > 0) }}"
  - if: >-
      {{ switch | length > 0 and not is_state(switch, 'unavailable')
         and (insist or is_switched or states(switch) != position) }}
    then:
      - action: "{{ switch.split('.')[0] }}.turn_{{ position }}"
        target: {entity_id: "{{ switch }}"}
        continue_on_error: true
  - sequence: !input more_actions

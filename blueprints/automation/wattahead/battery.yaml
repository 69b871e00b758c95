blueprint:
  name: Wattahead battery
  description: >-
    Puts a battery's inverter in the mode that Wattahead asks for. Give the actions for each mode that the battery's
    settings list. They can use `power_w`, `power_kw`, `target_percent` and `timeout_minutes`.
    [Many inverters](https://github.com/wattahead/wattahead/blob/main/docs/reference/inverters.md) need no automation.
  domain: automation
  source_url: https://github.com/wattahead/wattahead/blob/main/blueprints/automation/wattahead/battery.yaml
  input:
    command:
      name: Mode
      description: The battery's Mode sensor.
      selector:
        entity:
          filter: {integration: wattahead, domain: sensor, device_class: enum}
    self_consumption:
      name: Self-consumption
      description: >-
        The inverter's normal work. These actions also run when Wattahead is paused or stops, so they must undo
        all that the other modes set.
      selector:
        action:
    no_discharge:
      name: No discharge
      description: Charge from spare sun, and never discharge.
      default: &not_set_up
        - alias: Use self-consumption, unless you add actions of your own
          variables: {is_set_up: false}
      selector:
        action:
    no_charge:
      name: No charge
      description: Serve the home, and never charge.
      default: *not_set_up
      selector:
        action:
    hold:
      name: Hold
      description: Neither charge nor discharge.
      default: *not_set_up
      selector:
        action:
    charge:
      name: Charge
      description: Charge at `power_w`, from the grid if need be.
      default: *not_set_up
      selector:
        action:
    export:
      name: Export
      description: Discharge at `power_w`, to the grid if need be.
      default: *not_set_up
      selector:
        action:
    inverter_entities:
      name: The inverter's entities
      description: If one of these is unavailable when a command is sent, the command is sent again once it is back.
      default: []
      selector:
        entity:
          multiple: true
    keep_alive_minutes:
      name: Keep-alive
      description: >-
        Repeat every mode but self-consumption this often, for an inverter that drops a command or takes a timeout.
        `timeout_minutes` is 5 minutes longer. With 0, nothing is repeated.
      default: 0
      selector:
        number: {min: 0, max: 720, unit_of_measurement: min, mode: box}
    uses_windows:
      name: The actions use the coming windows
      description: Also run the actions when only the Mode sensor's `ends_at` or its windows change.
      default: false
      selector:
        boolean:

mode: queued

trigger_variables:
  command: !input command
  inverter_entities: !input inverter_entities
  keep_alive_minutes: !input keep_alive_minutes
  uses_windows: !input uses_windows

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
    value_template: "{{ not [inverter_entities] | flatten | select('is_state', 'unavailable') | list }}"
  - {id: keep_alive, trigger: time_pattern, minutes: "*", enabled: "{{ keep_alive_minutes > 0 }}"}
  - id: keep_alive # one that was left out for a mode's end is needed after all
    trigger: template
    value_template: "{{ as_timestamp(now()) >= as_timestamp(state_attr(command, 'ends_at'), 1e12) }}"
    for: {seconds: 10}
    enabled: "{{ keep_alive_minutes > 0 }}"

conditions:
  - alias: The inverter may not have the command
    condition: template
    value_template: >-
      {% set sent, controlled = this.attributes.last_triggered, state_attr(command, 'controlled') %}
      {% if trigger.id == 'command' %}
        {% set old, new = trigger.from_state, trigger.to_state %}
        {% set told = namespace(is_new=not old or not new or old.state != new.state or uses_windows) %}
        {% for name in ('power_kw', 'target_percent', 'controlled', 'attempt') if not told.is_new %}
          {% set told.is_new = told.is_new or old.attributes.get(name) != new.attributes.get(name) %}
        {% endfor %}
        {% set is_reloaded = old and new and old.state == 'unavailable' and now() - old.last_changed < timedelta(seconds=25) %}
        {% set has_it = is_reloaded and sent and as_timestamp(new.attributes.get('given_at'), 1e12) <= as_timestamp(sent) %}
        {{ controlled is not none and told.is_new and not has_it }}
      {% elif trigger.id == 'saved' %} {{ not sent }}
      {% elif trigger.id == 'back' %} {{ not (sent and trigger.from_state) or sent >= trigger.from_state.last_changed }}
      {% elif trigger.id == 'shutdown' %} {{ not is_state(command, 'self_consumption') }}
      {% elif trigger.id == 'keep_alive' %}
        {% set due = as_timestamp(sent, 0) + 60 * keep_alive_minutes - 30 %}
        {% set replaced = as_timestamp(state_attr(command, 'ends_at'), 0) + 5 %}
        {% set is_last = replaced <= due + 40 + [6 * keep_alive_minutes, 300] | min %}
        {{ controlled is true and not is_state(command, 'self_consumption')
           and as_timestamp(now()) > ([due, replaced] | max if is_last else due) }}
      {% else %} true
      {% endif %}

actions:
  - variables:
      controlled: "{{ state_attr(command, 'controlled') is true and trigger.id | default('') != 'shutdown' }}"
      mode: "{{ states(command) if controlled else 'self_consumption' }}"
      power_kw: "{{ state_attr(command, 'power_kw') if controlled else 0 }}"
      power_w: "{{ (1000 * power_kw) | round | int }}"
      target_percent: "{{ state_attr(command, 'target_percent') if controlled else none }}"
      timeout_minutes: "{{ keep_alive_minutes | int + 5 if keep_alive_minutes else 1440 }}"
      is_set_up: true
      steps: []
  - choose:
      - {conditions: "{{ mode == 'no_discharge' }}", sequence: !input no_discharge}
      - {conditions: "{{ mode == 'no_charge' }}", sequence: !input no_charge}
      - {conditions: "{{ mode == 'hold' }}", sequence: !input hold}
      - {conditions: "{{ mode == 'charge' }}", sequence: !input charge}
      - {conditions: "{{ mode == 'export' }}", sequence: !input export}
  - alias: Look for actions beside the placeholder
    if: "{{ not is_set_up }}"
    then:
      - choose:
          - {conditions: "{{ mode == 'no_discharge' }}", sequence: [variables: {steps: !input no_discharge}]}
          - {conditions: "{{ mode == 'no_charge' }}", sequence: [variables: {steps: !input no_charge}]}
          - {conditions: "{{ mode == 'hold' }}", sequence: [variables: {steps: !input hold}]}
          - {conditions: "{{ mode == 'charge' }}", sequence: [variables: {steps: !input charge}]}
          - {conditions: "{{ mode == 'export' }}", sequence: [variables: {steps: !input export}]}
  - if: >-
      {{ mode == 'self_consumption'
         or (not is_set_up and steps | map(attribute='enabled', default=true) | select | list | length < 2) }}
    then: !input self_consumption

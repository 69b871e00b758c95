blueprint:
  name: Wattahead appliance
  description: >-
    Runs an appliance or a flexible load when Wattahead says so, through a switch, actions, or both.
    See [Blueprints](https://github.com/wattahead/wattahead/blob/main/docs/reference/blueprints.md#appliance).
  domain: automation
  source_url: https://github.com/wattahead/wattahead/blob/main/blueprints/automation/wattahead/appliance.yaml
  input:
    command:
      name: Should run
      description: The device's Should run sensor.
      selector:
        entity:
          filter: {integration: wattahead, domain: binary_sensor}
    power_switch:
      name: Switch
      description: On while it should run, and off otherwise. Leave it out for an appliance that must keep its power.
      default: []
      selector:
        entity:
          filter: {domain: [switch, input_boolean]}
    normal_position:
      name: The switch's normal position
      description: Where the switch is put when Wattahead is paused or stops. A restart leaves an appliance as it is.
      default: "on"
      selector:
        select:
          options:
            - {value: "on", label: "On"}
            - {value: "off", label: "Off"}
            - {value: unchanged, label: As it is}
    start_actions:
      name: Start
      description: Run once at the start of each run, and again if Wattahead sees that it did not start.
      default: []
      selector:
        action:
    stop_actions:
      name: Stop
      description: Run at the end of each run.
      default: []
      selector:
        action:
    normal_actions:
      name: Back to normal
      description: Run when Wattahead is paused or stops.
      default: []
      selector:
        action:
    keep_alive_actions:
      name: Keep running
      description: >-
        Run at the start and at each keep-alive, while it should run. They can give `timeout_minutes` to a switch that
        has a timer.
      default: []
      selector:
        action:
    keep_alive_minutes:
      name: Keep-alive
      description: >-
        Set the switch again this often; the start is not repeated. `timeout_minutes` is 5 minutes longer. With 0,
        nothing is repeated.
      default: 0
      selector:
        number: {min: 0, max: 720, unit_of_measurement: min, mode: box}

mode: queued

trigger_variables:
  command: !input command
  switch: !input power_switch
  normal_position: !input normal_position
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
    value_template: "{{ switch | length == 0 or not is_state(switch, 'unavailable') }}"
  - {id: keep_alive, trigger: time_pattern, minutes: "*", enabled: "{{ keep_alive_minutes > 0 }}"}

variables:
  was_controlled: >-
    {{ trigger.from_state.attributes.get('controlled') if trigger.id | default('') == 'command' and trigger.from_state
       else none }}

conditions:
  - alias: The appliance may not have the command
    condition: template
    value_template: >-
      {% set sent, controlled = this.attributes.last_triggered, state_attr(command, 'controlled') %}
      {% if trigger.id == 'command' %} {{ controlled is true or (controlled is false and was_controlled is not false) }}
      {% elif trigger.id == 'saved' %} {{ not sent }}
      {% elif trigger.id == 'back' %} {{ not (sent and trigger.from_state) or sent >= trigger.from_state.last_changed }}
      {% elif trigger.id == 'shutdown' %}
        {# Power could start an appliance, so a restart leaves one as it is. A flexible load has no started_at. #}
        {{ controlled is none or (controlled and 'started_at' not in states[command].attributes) }}
      {% elif trigger.id == 'keep_alive' %}
        {{ controlled is true and as_timestamp(now()) - as_timestamp(sent, 0) > 60 * keep_alive_minutes - 30 }}
      {% else %} true
      {% endif %}

actions:
  - variables:
      controlled: "{{ state_attr(command, 'controlled') is true and trigger.id | default('') != 'shutdown' }}"
      position: "{{ states(command) if controlled else normal_position }}"
      timeout_minutes: "{{ keep_alive_minutes | int + 5 if keep_alive_minutes else 1440 }}"
      # The switch may show a command that the device has dropped.
      insist: "{{ controlled and (keep_alive_minutes > 0 or state_attr(command, 'attempt') > 0) }}"
      # The switch may be slow to show the last write, so a change back to what it shows is written too.
      is_switched: "{{ controlled and was_controlled is true and trigger.from_state.state != position }}"
      # After a gap, only a run that has just begun is started: an earlier one was started before the gap.
      is_start: >-
        {% set began = as_timestamp(state_attr(command, 'started_at'), none) %}
        {% if was_controlled %}
          {{ trigger.from_state.state == 'off'
             or state_attr(command, 'attempt') | int(0) > trigger.from_state.attributes.attempt
             or (began or 0) > as_timestamp(trigger.from_state.attributes.get('started_at'), began or 0) + 60 }}
        {% elif began is none %} {{ trigger.id | default('') != 'keep_alive' }}
        {% else %} {{ began > [as_timestamp(this.attributes.last_triggered, 0), as_timestamp(now()) - 600] | max }}
        {% endif %}
      # An appliance that was started by hand is not stopped just because a gap is over.
      is_stop: >-
        {{ was_controlled is true
           or (controlled and 'started_at' not in states[command].attributes and trigger.id | default('') != 'keep_alive') }}
  - if: >-
      {{ switch | length > 0 and position != 'unchanged' and not is_state(switch, 'unavailable')
         and (insist or is_switched or states(switch) != position) }}
    then:
      - action: "{{ switch.split('.')[0] }}.turn_{{ position }}"
        target: {entity_id: "{{ switch }}"}
        continue_on_error: true
  - choose:
      - conditions: "{{ not controlled }}"
        sequence: !input normal_actions
      - conditions: "{{ position == 'on' }}"
        sequence:
          - if: "{{ is_start }}"
            then: !input start_actions
          - sequence: !input keep_alive_actions
      - conditions: "{{ is_stop }}"
        sequence: !input stop_actions

blueprint:
  name: "Plateau: drive a battery"
  description: >-
    For a battery that needs more than one signed number: runs your own actions to charge,
    discharge or rest as Plateau's setpoint changes. They can use the variables `watts` and
    `kilowatts`, which are never negative. Without a setpoint, the battery rests. It rests
    once as Automatic control is turned off, and then nothing is sent.
  domain: automation
  input:
    setpoint:
      name: Setpoint
      description: The "Setpoint" sensor of the battery.
      selector:
        entity:
          filter:
            integration: plateau
            domain: sensor
            device_class: power
    charge:
      name: To charge
      selector:
        action:
    discharge:
      name: To discharge
      selector:
        action:
    rest:
      name: To rest
      selector:
        action:
    least_watts:
      name: Lowest power
      description: Below this, the battery rests.
      default: 50
      selector:
        number:
          min: 1
          max: 5000
          mode: box
          unit_of_measurement: W
mode: queued
variables:
  setpoint: !input setpoint
  least_watts: !input least_watts
triggers:
  - trigger: state
    entity_id: !input setpoint
  - trigger: homeassistant
    event: start
  - trigger: homeassistant
    event: shutdown
    id: shutdown
conditions:
  - alias: Automatic control is on, or was until this change
    condition: template
    value_template: >-
      {% if trigger.platform == 'state' %}
        {{ [trigger.from_state, trigger.to_state] | select
           | rejectattr('state', 'eq', 'unavailable') | map(attribute='attributes')
           | map(attribute='switching', default=true) | select | list | count > 0 }}
      {% else %}
        {{ not is_state_attr(setpoint, 'switching', false) }}
      {% endif %}
actions:
  - variables:
      # The sensor may be shown in another unit.
      signed_watts: >-
        {% set per_unit = {'W': 1, 'kW': 1000, 'MW': 1000000} %}
        {% set rests = trigger.id == 'shutdown' or is_state_attr(setpoint, 'switching', false) %}
        {{ 0 if rests else (states(setpoint) | float(0)
           * per_unit.get(state_attr(setpoint, 'unit_of_measurement'), 0)) | round | int }}
      watts: "{{ signed_watts | abs if signed_watts | abs >= least_watts else 0 }}"
      kilowatts: "{{ watts / 1000 }}"
  - choose:
      - conditions: "{{ watts > 0 and signed_watts > 0 }}"
        sequence: !input charge
      - conditions: "{{ watts > 0 }}"
        sequence: !input discharge
    default: !input rest

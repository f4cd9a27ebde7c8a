blueprint:
  name: "Plateau: tell me about a run"
  description: >-
    Tells your phone when an appliance's run is planned and why, with buttons to run it now or
    skip it. A button acts only on the run that it came with.
  domain: automation
  input:
    appliance:
      name: Appliance
      description: The "State" sensor of the appliance.
      selector:
        entity:
          filter:
            integration: plateau
            domain: sensor
            device_class: enum
    phone:
      name: Phone
      description: It needs the Home Assistant app.
      selector:
        device:
          filter:
            integration: mobile_app
    not_before:
      name: Not before
      description: A run that is still waiting at this time is announced then.
      default: "08:00:00"
      selector:
        time:
    not_after:
      name: Not after
      default: "23:00:00"
      selector:
        time:
    run_now_label:
      name: Text of the first button
      default: Run now
      selector:
        text:
    skip_label:
      name: Text of the second button
      default: Skip
      selector:
        text:
mode: queued
variables:
  appliance: !input appliance
  phone: !input phone
triggers:
  - trigger: state
    entity_id: !input appliance
    id: planned
  - trigger: time
    at: !input not_before
    id: morning
  - trigger: event
    event_type: mobile_app_notification_action
    id: answer
conditions:
  - alias: A new run is planned, one is still waiting, or a button of this appliance was tapped
    condition: template
    value_template: >-
      {% if trigger.id == 'answer' %}
        {{ (trigger.event.data.get('action') | string).split(' ')[1:3] == [appliance, phone] }}
      {% elif trigger.id == 'morning' %}
        {{ is_state(appliance, 'scheduled') }}
      {% else %}
        {% set old, new = trigger.from_state, trigger.to_state %}
        {{ old is not none and new is not none and new.state == 'scheduled'
           and old.state not in ['unavailable', 'unknown']
           and (old.state == 'waiting' or old.attributes.get('run_id') != new.attributes.run_id) }}
      {% endif %}
actions:
  - if:
      - condition: trigger
        id: answer
    then:
      - variables:
          words: "{{ trigger.event.data.action.split(' ') }}"
      - action: "plateau.{{ 'run_now' if words[0] == 'PLATEAU_RUN_NOW' else 'skip_run' }}"
        target:
          entity_id: !input appliance
        data:
          run_id: "{{ words[3] }}"
    else:
      - condition: time
        after: !input not_before
        before: !input not_after
      - variables:
          about: "{{ appliance }} {{ phone }} {{ state_attr(appliance, 'run_id') }}"
      - action: "notify.mobile_app_{{ device_attr(phone, 'name') | slugify }}"
        data:
          title: >-
            {{ device_name(appliance) }},
            {{ (state_attr(appliance, 'start') | as_datetime).strftime('%H:%M') }}
          message: "{{ state_attr(appliance, 'reason') or '' }}."
          data:
            tag: "{{ appliance }}"
            actions:
              - action: "PLATEAU_RUN_NOW {{ about }}"
                title: !input run_now_label
              - action: "PLATEAU_SKIP {{ about }}"
                title: !input skip_label

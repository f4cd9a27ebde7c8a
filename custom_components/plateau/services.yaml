replan:
  fields: &home
    config_entry_id:
      selector:
        config_entry:
          integration: plateau

get_plan:
  fields: *home

request_run:
  target: &appliance
    entity:
      integration: plateau
  fields:
    deadline:
      example: "2027-01-15 07:00"
      selector:
        datetime:
    energy:
      example: 12.5
      selector:
        number:
          min: 0.01
          max: 1000
          step: any
          mode: box
          unit_of_measurement: kWh

cancel_run:
  target: *appliance

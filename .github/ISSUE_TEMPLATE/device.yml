name: Device or price source
description: Ask for a charger, car, machine, inverter, heat pump or price source to be supported.
labels: [enhancement]
body:
  - type: dropdown
    id: kind
    attributes:
      label: Kind
      options:
        - Charger or car
        - Dishwasher, washer or dryer
        - Battery or solar inverter
        - Hot water, heating or cooling
        - Price source or tariff
        - Something else
    validations:
      required: true
  - type: input
    id: product
    attributes:
      label: Make and model, or supplier and country
    validations:
      required: true
  - type: input
    id: integration
    attributes:
      label: Its Home Assistant integration
      description: A link, and the version that you use.
    validations:
      required: true
  - type: textarea
    id: entities
    attributes:
      label: Its entities
      description: >-
        Copy the states and attributes of its controls and sensors from Developer tools → States, or
        the response of the action that gives its prices. This is public: take out serial numbers,
        meter numbers and addresses.
      render: yaml
    validations:
      required: true
  - type: textarea
    id: behaviour
    attributes:
      label: What did you try, and how does it behave?
      description: >-
        Such as how late it reports, how often it may be set, or when tomorrow's prices come. If it
        is partly set up in Plateau, you can attach the
        [diagnostics](https://github.com/OWNER/plateau/blob/main/docs/troubleshooting.md#diagnostics).
  - type: checkboxes
    id: testing
    attributes:
      label: Testing
      options:
        - label: I can try a change in my own home.

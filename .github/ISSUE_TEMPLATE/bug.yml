name: Bug
description: Plateau planned, switched or showed something that it should not have.
labels: [bug]
body:
  - type: markdown
    attributes:
      value: >-
        [Troubleshooting](https://github.com/OWNER/plateau/blob/main/docs/troubleshooting.md)
        explains the statuses and repairs, and how to get the two files below.
        Everything that you attach here is public.
  - type: textarea
    id: problem
    attributes:
      label: What happened, and what did you expect?
      description: Name the device, and give the date and the local time.
    validations:
      required: true
  - type: input
    id: plateau_version
    attributes:
      label: Plateau version
      description: It is on Plateau's page under Settings → Devices & services.
    validations:
      required: true
  - type: input
    id: home_assistant_version
    attributes:
      label: Home Assistant version and installation method
      description: They are under Settings → About.
      placeholder: 2026.12.2, Home Assistant OS
    validations:
      required: true
  - type: textarea
    id: integrations
    attributes:
      label: Devices and their integrations
      description: >-
        The make, model and integration of each device, meter and price source that is involved.
        The diagnostics do not name your devices.
    validations:
      required: true
  - type: textarea
    id: diagnostics
    attributes:
      label: Diagnostics
      description: >-
        Choose **Download diagnostics** in the home's menu soon after it happened, and drag the file
        here. It shows your prices, your power use, when appliances run and when you are away, and
        can name an entity that has a repair.
        [See what it holds](https://github.com/OWNER/plateau/blob/main/docs/troubleshooting.md#diagnostics).
        If you cannot or would rather not attach it, say so.
    validations:
      required: true
  - type: textarea
    id: log
    attributes:
      label: Debug log
      description: >-
        Paste the lines of the
        [debug log](https://github.com/OWNER/plateau/blob/main/docs/troubleshooting.md#debug-log)
        that name `plateau`, with any traceback. Nothing is removed from a log, so read them first.
      render: text

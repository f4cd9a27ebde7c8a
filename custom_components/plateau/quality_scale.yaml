# The project's own account. Home Assistant does not grade custom integrations.
rules:
  # Bronze
  action-setup: done
  appropriate-polling:
    status: done
    comment: Entities are followed. A price action is called only for what is missing or changing.
  brands:
    status: done
    comment: The icon ships in brand/, as custom integrations do it.
  common-modules: done
  config-flow: done
  config-flow-test-coverage:
    status: todo
    comment: The rule asks for every line. Some refusals and ways of finding devices have no test.
  dependency-transparency:
    status: done
    comment: PuLP and highspy are open source and on PyPI.
  docs-actions: done
  docs-conditions: done
  docs-high-level-description: done
  docs-installation-instructions: done
  docs-removal-instructions: done
  docs-triggers: done
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data:
    status: done
    comment: hass.data holds only what homes share, which is locks and hosted neighbourhoods.
  test-before-configure:
    status: done
    comment: The flows read the price source, and try an invitation, before they save.
  test-before-setup:
    status: done
    comment: >-
      Set-up fails or retries if the ledger cannot be read. It goes ahead without prices or a
      host, because deadlines must still be met.
  unique-config-entry:
    status: done
    comment: Two homes cannot have one name or one invitation, nor two appliances one switch.

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters: done
  docs-installation-parameters: done
  entity-unavailable:
    status: done
    comment: >-
      A neighbourhood's figures are unavailable without its host. The plan's entities are
      calculated and stay available, and Plan status says what is missing.
  integration-owner:
    status: todo
    comment: The manifest names no code owner, since the repository has no address yet.
  log-when-unavailable:
    status: done
    comment: The host, the prices and the solver are logged once when lost and once when back.
  parallel-updates: done
  reauthentication-flow:
    status: exempt
    comment: >-
      A home has no login. Its one secret, an invitation, belongs to a subentry, and those have
      no such flow. A repair asks for a new one, which reconfiguring takes.
  test-coverage:
    status: done
    comment: CI fails under 95% of all lines. It does not hold each module to that.

  # Gold
  devices: done
  diagnostics: done
  discovery:
    status: exempt
    comment: It uses other integrations' entities. Set-up offers those that it finds.
  discovery-update-info:
    status: exempt
    comment: Nothing is discovered.
  docs-data-update: done
  docs-examples: done
  docs-known-limitations: done
  docs-supported-devices: done
  docs-supported-functions: done
  docs-troubleshooting: done
  docs-use-cases: done
  dynamic-devices:
    status: exempt
    comment: Each device is a subentry that the user adds.
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default: done
  entity-translations: done
  exception-translations:
    status: done
    comment: The detail about a bad scenario or automations file is in English inside the message.
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: done
    comment: A device is removed with its subentry.

  # Platinum
  async-dependency:
    status: exempt
    comment: The solver does no I/O. It computes in the executor.
  inject-websession:
    status: done
    comment: The neighbourhood's client uses Home Assistant's shared session.
  strict-typing:
    status: done
    comment: mypy --strict passes on all source.

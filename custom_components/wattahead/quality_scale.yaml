# Wattahead's own reading of Home Assistant's integration quality scale. Home Assistant does not grade custom integrations.
rules:
  # Bronze
  action-setup: done
  appropriate-polling:
    status: done
    comment: No entity polls. Providers are asked as seldom as docs/reference/sources.md says.
  brands:
    status: done
    comment: The icons are in the brand folder, as a custom integration's are.
  common-modules: done
  config-flow: done
  config-flow-test-coverage:
    status: done
    comment: scripts/test fails unless every line of config_flow.py is run.
  dependency-transparency:
    status: done
    comment: The one requirement, highspy, is under the MIT licence, and is built and published to PyPI by its public CI.
  docs-actions:
    status: done
    comment: docs/reference/sensors.md
  docs-conditions:
    status: exempt
    comment: It provides no conditions.
  docs-high-level-description:
    status: done
    comment: README.md
  docs-installation-instructions:
    status: done
    comment: docs/guide/install.md and docs/guide/set-up.md
  docs-removal-instructions:
    status: done
    comment: docs/guide/install.md
  docs-triggers:
    status: exempt
    comment: It provides no triggers.
  entity-event-setup: done
  entity-unique-id: done
  has-entity-name: done
  runtime-data: done
  test-before-configure:
    status: done
    comment: There is nothing to connect to. A form reads its sources and checks the scenario before it saves.
  test-before-setup:
    status: done
    comment: Settings that cannot be used raise ConfigEntryError. Sources that are not there yet are waited for.
  unique-config-entry:
    status: exempt
    comment: An entry stands for no device or account. Several sites may read the same entities.

  # Silver
  action-exceptions: done
  config-entry-unloading: done
  docs-configuration-parameters:
    status: done
    comment: docs/reference/devices.md
  docs-installation-parameters:
    status: done
    comment: docs/guide/set-up.md and docs/reference/site.md
  entity-unavailable: done
  integration-owner: done
  log-when-unavailable: done
  parallel-updates: done
  reauthentication-flow:
    status: exempt
    comment: It logs in to nothing.
  test-coverage:
    status: done
    comment: scripts/test fails under 96 % of all lines outside the core, which has tests of its own.

  # Gold
  devices: done
  diagnostics: done
  discovery:
    status: exempt
    comment: It talks to no hardware. The first site takes its devices from the Energy dashboard.
  discovery-update-info:
    status: exempt
    comment: It has no network address to update.
  docs-data-update:
    status: done
    comment: docs/reference/site.md and docs/reference/sources.md
  docs-examples:
    status: done
    comment: The blueprints and docs/guide/steer.md
  docs-known-limitations:
    status: done
    comment: README.md
  docs-supported-devices:
    status: done
    comment: docs/reference/devices.md and docs/reference/sources.md
  docs-supported-functions:
    status: done
    comment: docs/reference/sensors.md and docs/reference/commands.md
  docs-troubleshooting:
    status: done
    comment: docs/guide/mend.md
  docs-use-cases:
    status: done
    comment: README.md and docs/reference/tariffs.md
  dynamic-devices:
    status: done
    comment: Each device is a subentry, and has its entities as soon as it is added.
  entity-category: done
  entity-device-class: done
  entity-disabled-by-default:
    status: exempt
    comment: Entities are made only for what the owner has set up, and each is there to steer a device or to judge its plan.
  entity-translations: done
  exception-translations: done
  icon-translations: done
  reconfiguration-flow: done
  repair-issues: done
  stale-devices:
    status: done
    comment: A device goes with its subentry, and an entity goes when an edit takes its purpose away.

  # Platinum
  async-dependency:
    status: exempt
    comment: highspy only computes, and does so in the executor.
  inject-websession:
    status: exempt
    comment: It makes no HTTP requests.
  strict-typing: done

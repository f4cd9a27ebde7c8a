version: 2
updates:
  - package-ecosystem: github-actions
    directory: /
    schedule:
      interval: monthly
    groups:
      actions:
        patterns: ["*"]

  # Not uv: the dev and demo groups hold different Home Assistants, so they cannot share a lock.
  - package-ecosystem: pip
    directory: /
    schedule:
      interval: monthly
    # The planner's own ranges must stay equal to those in manifest.json.
    versioning-strategy: increase-if-necessary
    groups:
      solver:
        patterns: [highspy, pulp]
      tools:
        patterns: ["*"]
        exclude-patterns: [highspy, pulp]
    ignore:
      # The test harness brings the oldest Home Assistant supported. Raise it with hacs.json.
      - dependency-name: pytest-homeassistant-custom-component
      # The harness pins these.
      - dependency-name: numpy
      - dependency-name: tqdm
      # These must be what the manifests of that Home Assistant's integrations ask for.
      - dependency-name: amberelectric
      - dependency-name: energyzero
      - dependency-name: forecast-solar
      - dependency-name: pynordpool
      - dependency-name: pytibber
      # The demo's Home Assistant needs exactly the frontend that its manifest names.
      - dependency-name: homeassistant
      - dependency-name: home-assistant-frontend
      # A new major version also needs a new range in manifest.json.
      - dependency-name: pulp
        update-types: ["version-update:semver-major"]

  - package-ecosystem: devcontainers
    directory: /
    schedule:
      interval: monthly

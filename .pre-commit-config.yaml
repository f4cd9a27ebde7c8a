# The hooks run the tools in .venv, so their versions stand only in pyproject.toml.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, markdown]
        require_serial: true
      - id: translations
        name: translations
        entry: .venv/bin/python -m translations.generate --check
        language: system
        files: (^|/)translations/
        pass_filenames: false
      - id: import-linter
        name: import-linter
        entry: env PYTHONPATH=. .venv/bin/lint-imports
        language: system
        files: ^(custom_components/.*\.py|pyproject\.toml)$
        pass_filenames: false
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: (\.py|^pyproject\.toml)$
        exclude: ^tests/
        pass_filenames: false

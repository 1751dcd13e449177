# The tools are those in .venv, which `make lint` installs at the versions in tests/constraints.txt.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check
        language: system
        types_or: [python, pyi]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --check
        language: system
        types_or: [python, pyi]
      - id: imports
        name: imports point down
        entry: .venv/bin/lint-imports --no-cache --no-logo
        language: system
        files: ^host_tools/
        pass_filenames: false

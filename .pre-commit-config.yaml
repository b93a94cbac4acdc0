# The hooks use the tools of the active environment, at the versions in constraints.txt.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: layers
        name: imports run down the layers
        entry: pytest -q tests/test_layers.py -k run_down
        language: system
        types: [python]
        pass_filenames: false

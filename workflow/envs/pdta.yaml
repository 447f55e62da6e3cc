# The software of every rule: pdta, whose pyproject.toml names the rest.
# Jobs use the Python that started the run, so create this environment first and start the run from it.
name: pdta
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - ../..

name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          # The packaging tests install on the oldest Python that they find.
          python-version: |
            3.11
            3.14
          cache: pip
          cache-dependency-path: requirements-dev.txt
      - run: scripts/test

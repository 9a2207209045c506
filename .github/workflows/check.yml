# This has not yet been run on GitHub. Its commands are tested on Linux, and the tests of the
# second job under Wine. Nothing has been run on macOS.
name: check

on: [push, pull_request]

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.15"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: make lint
        if: matrix.python == '3.11'
      - run: make test PYTEST_FLAGS="-m 'not containers'"

  other:
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        system: [windows-latest, macos-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --editable ".[test]"
      - run: coopswarm run paper --trials 200 --kill 3@250
      - run: pytest tests/system/real_runs.py
      - run: pytest -n 2 tests/system tests/core tests/wire tests/analysis tests/readers tests/results/test_seeds.py

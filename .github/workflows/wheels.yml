# Builds one abi3 wheel per platform and the sdist, and runs the demo from each. Publishes nothing.
name: Wheels

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  package:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: linux-x86_64, os: ubuntu-latest }
          - { name: linux-aarch64, os: ubuntu-24.04-arm }
          - { name: macos-x86_64, os: macos-15-intel }
          - { name: macos-arm64, os: macos-latest }
          - { name: windows-x86_64, os: windows-latest }
          - { name: sdist, os: ubuntu-latest, command: sdist, args: --out dist }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          command: ${{ matrix.command || 'build' }}
          args: ${{ matrix.args || '--release --locked --strip --out dist' }}
          manylinux: auto
      - run: bash .ci/install-check dist/*
        shell: bash
        env:
          PYTHON: python
      - uses: actions/upload-artifact@v4
        with:
          name: splz-${{ matrix.name }}
          path: dist

name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write

env:
  GH_TOKEN: ${{ github.token }}

jobs:
  draft:
    runs-on: ubuntu-24.04
    steps:
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --verify-tag --generate-notes

  archives:
    needs: draft
    strategy:
      matrix:
        # The binaries need the glibc that they are linked with, or an older one.
        system: [ubuntu-22.04, macos-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - run: rustup default 1.95
      - run: .ci/dist
      - run: gh release upload "$GITHUB_REF_NAME" target/dist/*

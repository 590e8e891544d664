name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: write

jobs:
  prebuilt:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install
      - run: >
          rustup target add thumbv6m-none-eabi thumbv7m-none-eabi
          thumbv7em-none-eabi thumbv7em-none-eabihf
          thumbv8m.main-none-eabi thumbv8m.main-none-eabihf
          riscv32imc-unknown-none-elf
      - run: cargo xtask prebuilt
      - name: Attach the archive to the tag's release
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh release view "$GITHUB_REF_NAME" || gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes
          gh release upload "$GITHUB_REF_NAME" target/dist/finufo-c-*.tar.gz --clobber

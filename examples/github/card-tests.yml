# Copy to .github/workflows/, and set the repository variable CIEEMU to where pip finds cieemu:
# a git URL such as git+https://example.org/cieemu.git, or a wheel's.
name: Card tests
on: [push, pull_request]

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install
        env:
          CIEEMU: ${{ vars.CIEEMU }}
        run: |
          sudo apt-get update
          sudo apt-get install -y pcscd libccid opensc libpcsclite-dev swig
          # Ubuntu 24.04 gives users no namespaces, and then pcscd needs this folder.
          sudo mkdir -p /run/pcscd
          pip install "$CIEEMU" pytest pytest-xdist pyscard python-pkcs11
          cieemu doctor
      - run: pytest -n auto
      - run: cieemu run --card cns-2048 --trace card.jsonl -- sh test.sh
      - if: failure()
        run: cieemu trace card.jsonl

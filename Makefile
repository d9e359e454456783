# Each target does its own set-up: a .venv, and the Debian packages that it needs.

BIN := .venv/bin
DEMO_PACKAGES := pcscd vsmartcard-vpcd opensc openssl
# The last four build pyscard.
TEST_PACKAGES := $(DEMO_PACKAGES) libccid vsmartcard-vpicc openpace libeac3 libpcsclite-dev python3-dev gcc swig
FULL_PACKAGES := $(TEST_PACKAGES) tshark default-jdk-headless nginx-light curl libengine-pkcs11-openssl \
	libnss3-tools poppler-utils firefox-esr chromium git nodejs qemu-system-x86 busybox usbip \
	libnfc-bin libnfc-examples libnfc-pn53x-examples zbar-tools tesseract-ocr

.PHONY: demo test test-full lint bench fuzz mutate

demo:
	@tools/setup.sh none $(DEMO_PACKAGES)
	@$(BIN)/python -m tools.demo

test:
	@tools/setup.sh test $(TEST_PACKAGES)
	$(BIN)/pytest -q -n 4 -m "not slow" -p tools.refusals

test-full:
	@tools/setup.sh test $(FULL_PACKAGES)
	$(BIN)/pytest -q -n 4 --dist loadgroup

lint:
	@tools/setup.sh lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench:
	@tools/setup.sh test $(TEST_PACKAGES)
	$(BIN)/python -m tools.bench

mutate:
	@tools/setup.sh test $(TEST_PACKAGES)
	$(BIN)/python -m tools.mutate $(PATHS)

SECONDS_EACH ?= 180

fuzz:
	@tools/setup.sh fuzz $(TEST_PACKAGES)
	$(BIN)/pytest -q -n 4 -m "not slow" -p tools.fuzz.harvest tests/apps
	$(BIN)/python -m tools.fuzz $(SECONDS_EACH) $(TARGETS)

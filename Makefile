CARGO ?= cargo

.PHONY: build
build:
	$(CARGO) build --release

.PHONY: test
test:
	$(CARGO) test --workspace

include guest-programs/guests.mk
include tests/conformance.mk
include tests/replay.mk

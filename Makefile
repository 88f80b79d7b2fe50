CARGO ?= cargo

.PHONY: build
build:
	$(CARGO) build --release

# Thrashing and its cure: CPU utilization and access time against the number of processes.
DEMO = sweep --frames 144 --copies 1..12 --alloc global,ws:tau=100000
DEMO_GUEST = guest:phases 240 20 24 12000

.PHONY: demo
demo: build
	$(CARGO) run --release --quiet -- $(DEMO) --html target/demo.html $(DEMO_GUEST)
	@echo "The same with charts to explore: target/demo.html"

.PHONY: test
test:
	$(CARGO) test --workspace

# Each installs into a scratch folder, and runs the demo there.
.PHONY: check-install check-package
check-install:
	CARGO="$(CARGO)" sh tests/install.sh git $(DEMO) $(DEMO_GUEST)

check-package:
	CARGO="$(CARGO)" sh tests/install.sh package $(DEMO) $(DEMO_GUEST)

include guest-programs/guests.mk
include tests/conformance.mk
include tests/html.mk
include tests/replay.mk
include tests/sysroot.mk
include tests/watch.mk
include benches/run.mk

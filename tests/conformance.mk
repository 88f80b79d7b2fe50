# Compares pagelab with its peers. The top Makefile includes this file.
# `make conformance ONLY=glibc` runs the tests whose names hold that word.

# Each is a command that is needed, and the Debian package that has it.
CONFORMANCE_TOOLS := riscv64-linux-gnu-gcc:gcc-riscv64-linux-gnu riscv64-linux-gnu-g++:g++-riscv64-linux-gnu \
	qemu-riscv64:qemu-user mmdebstrap:mmdebstrap cmake:cmake cc:gcc prlimit:util-linux
STATIC_PIE_LIBC := target/static-pie-libc

.PHONY: conformance conformance-tools conformance-floats

conformance: conformance-floats $(STATIC_PIE_LIBC)
	$(CARGO) test -p pagelab --test conformance -- $(ONLY)

conformance-floats: conformance-tools
	@[ "$$(uname -sm)" = "Linux x86_64" ] || \
		{ echo "Berkeley SoftFloat's bindings build only on x86-64 Linux; run this there" >&2; exit 2; }
	$(CARGO) test -p pagelab-cpu --lib --features softfloat-judge -- berkeley

conformance-tools:
	@missing=; \
	for tool in $(CONFORMANCE_TOOLS); do \
		command -v $${tool%%:*} >/dev/null || missing="$$missing $${tool##*:}"; \
	done; \
	[ -z "$$missing" ] && exit; \
	command -v apt-get >/dev/null || { echo "install the like of Debian's$$missing" >&2; exit 2; }; \
	[ "$$(id -u)" = 0 ] && sudo= || sudo=sudo; \
	$$sudo apt-get update && $$sudo apt-get install -y --no-install-recommends libc6-dev-riscv64-cross $$missing

# A glibc new enough to link static PIEs for RISC-V.
$(STATIC_PIE_LIBC): | conformance-tools
	rm -rf $@.part && mkdir -p $(@D)
	mmdebstrap --quiet --arch=riscv64 --variant=extract --include=libc6-dev trixie $@.part
	mv $@.part $@

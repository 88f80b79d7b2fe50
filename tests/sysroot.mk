# A small Debian system for RISC-V, to pass as --sysroot. The top Makefile includes this file.
# For more programs: rm -r target/sysroot; make sysroot PACKAGES="git ruby"

SYSROOT := target/sysroot
SYSROOT_PACKAGES := base-files libc6 libstdc++6 busybox-static coreutils dash lua5.4 python3-minimal \
	sqlite3 xz-utils bash gzip jq make perl-base sed tar

.PHONY: sysroot
sysroot: $(SYSROOT)

conformance: $(SYSROOT)

$(SYSROOT): | conformance-tools
	rm -rf $@.part && mkdir -p $(@D)
	mmdebstrap --quiet --arch=riscv64 --variant=extract --include="$(SYSROOT_PACKAGES) $(PACKAGES)" trixie $@.part
	mv $@.part $@

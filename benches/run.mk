# Times `run` beside qemu-user. The top Makefile includes this file.
# `make bench-run ONLY="qemu faults"` runs those sections of benches/run.py.

.PHONY: bench bench-run

bench: bench-run bench-replay

bench-run: build target/mix $(SYSROOT)
	python3 -u benches/run.py target/release/pagelab target/mix $(SYSROOT) $(ONLY)

target/mix: guest-programs/mix.c | conformance-tools
	riscv64-linux-gnu-gcc -O2 -static $< -o $@ -lm

# Runs each fuzz target in turn; see docs/fuzzing.md.
FUZZ_TARGETS ?= elf decoder traces specs settings calls
FUZZ_SECONDS ?= 180
FUZZ_FLAGS = --strip-dead-code --sanitizer none --debug-assertions --codegen-units 4

.PHONY: fuzz
fuzz: build
	rustup run nightly rustc --version || rustup toolchain install nightly --profile minimal
	cargo fuzz --version || cargo install --locked cargo-fuzz
	sh fuzz/seed.sh target/release/pagelab fuzz/corpus
	for target in $(FUZZ_TARGETS); do \
		cargo +nightly fuzz run $(FUZZ_FLAGS) $$target -- -max_total_time=$(FUZZ_SECONDS) -timeout=60 || exit; \
	done

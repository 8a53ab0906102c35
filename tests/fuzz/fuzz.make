# `make fuzz` runs each libFuzzer target for FUZZ_SECONDS under sanitizers; FUZZ='a b' picks targets.
FUZZ ?= $(basename $(notdir $(wildcard tests/fuzz/*.c)))
FUZZ_SECONDS ?= 600
FUZZ_CC ?= clang
FUZZ_BUILD := $(BUILD)/fuzzing

.PHONY: fuzz
fuzz:
	@packaging/install-packages build fuzz
	@$(MAKE) -s -j$(JOBS) BUILD=$(FUZZ_BUILD) CC='$(FUZZ_CC)' SANITIZE=1 \
		CFLAGS='-O1 -g -fsanitize=fuzzer-no-link -Wno-pass-failed' \
		$(FUZZ:%=$(FUZZ_BUILD)/fuzz/%)
	@tests/fuzz/run $(FUZZ_BUILD) $(FUZZ_SECONDS) $(FUZZ)

$(BUILD)/fuzz/%: $(BUILD)/obj/tests/fuzz/%.o $(call objects,$(wildcard tests/fuzz/support/*.c)) $(LIB)
	@mkdir -p $(@D)
	$(LINK) -fsanitize=fuzzer -o $@ $^ $(SS_LIBS)

STUB := $(BUILD)/libexec/simsample/stub

all: $(STUB)
$(BINARIES) $(UNIT_TESTS): | $(STUB)

$(STUB): tools/probe/stub.S
	@mkdir -p $(@D)
	$(CC) -static -no-pie -nostdlib -s -Wl,--build-id=none -o $@ $<

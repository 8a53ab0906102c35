# The probe is a Valgrind tool: static, with no C library, at the address that Valgrind expects.
# It takes neither CFLAGS nor sanitizers, since hardening and profiling flags need that library.
PROBE := $(BUILD)/libexec/simsample/probe
PROBE_SOURCES := $(wildcard tools/probe/*.c)
VALGRIND_LIBS = $(shell pkg-config --variable=libdir valgrind)/valgrind
PROBE_CPPFLAGS = -Ilibcommon -isystem $(shell pkg-config --variable=includedir valgrind) \
	-DVGA_amd64=1 -DVGO_linux=1 -DVGP_amd64_linux=1 -DVGPV_amd64_linux_vanilla=1 \
	-DSS_VERSION='"$(VERSION)"'
PROBE_WARNINGS := $(WARNINGS) -Wno-unused-parameter
PROBE_CFLAGS := -std=gnu11 -O2 -g -fno-stack-protector -fno-builtin -fno-strict-aliasing -fno-pie \
	-U_FORTIFY_SOURCE -ffile-prefix-map=$(CURDIR)=. $(PROBE_WARNINGS) $(if $(WERROR),-Werror)
PROBE_OVERRIDES := vgPlain_getenv vgModuleLocal_read_debuginfo_dwarf3 \
	vgModuleLocal_read_callframe_info_dwarf3 sanityCheckIRSB vgPlain_am_mmap_anon_float_valgrind \
	disInstr_AMD64 cprop_BB do_deadcode_BB vgPlain_memcpy vgPlain_machine_get_VexArchInfo \
	amd64g_dirtyhelper_RDTSCP LibVEX_Translate emit_AMD64Instr chainXDirect_AMD64 \
	unchainXDirect_AMD64 evCheckSzB_AMD64 vgPlain_disp_cp_evcheck_fail

all: $(PROBE) $(BUILD)/include/simsample/marker.h
$(BINARIES) $(UNIT_TESTS): | $(PROBE) $(BUILD)/include/simsample/marker.h

$(BUILD)/obj/tools/probe/%.o: tools/probe/%.c
	@mkdir -p $(@D)
	$(CC) $(PROBE_CPPFLAGS) $(PROBE_CFLAGS) -MMD -MP -c -o $@ $<

$(PROBE): $(call objects,$(PROBE_SOURCES))
	@mkdir -p $(@D)
	$(CC) -static -no-pie -nodefaultlibs -nostartfiles -u _start -Wl,--build-id=none \
		-Wl,-Ttext-segment=$(shell pkg-config --variable=valt_load_address valgrind) \
		$(PROBE_OVERRIDES:%=-Wl,--wrap=%) -o $@ $^ -L$(VALGRIND_LIBS) \
		-lcoregrind-amd64-linux -lvex-amd64-linux -lgcc -lgcc-sup-amd64-linux

$(BUILD)/include/simsample/marker.h: tools/probe/marker.h
	@mkdir -p $(@D)
	cp $< $@

$(BUILD)/tidy/tools/probe/%.ok: TIDY_FLAGS = $(PROBE_CPPFLAGS) -std=gnu11 $(PROBE_WARNINGS)

# Valgrind's helper files are in libexec from version 3.17 on.
VALGRIND_FOLDER := $(shell pkg-config --variable=prefix valgrind)/libexec/valgrind
SS_CPPFLAGS += -DSS_VALGRIND_FOLDER='"$(VALGRIND_FOLDER)"'

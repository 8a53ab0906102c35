#include "processor.h"

#include "core.h"

#include "libvex.h"
#include "libvex_guest_amd64.h"

typedef void describer(VexArch *kind, VexArchInfo *processor);
REPLACES(describer, describe, "vgPlain_machine_get_VexArchInfo");
void emulate_rdtscp(VexGuestAMD64State *registers) __asm__("__wrap_amd64g_dirtyhelper_RDTSCP");

static UInt pretended_features; /* or 0 */

/* Valgrind's cpuid offers rdtscp even where a virtual machine hides it. */
UInt processor_features(void)
{
    VexArchInfo processor;
    core_describe(NULL, &processor);
    return processor.hwcaps | VEX_HWCAPS_AMD64_RDTSCP;
}

/* Threads run one at a time, so all may as well be on the first core. */
void emulate_rdtscp(VexGuestAMD64State *registers)
{
    ULong ticks = __builtin_ia32_rdtsc();
    registers->guest_RAX = (UInt)ticks;
    registers->guest_RDX = ticks >> 32;
    registers->guest_RCX = 0;
}

void processor_pretend(UInt features)
{
    pretended_features = features;
}

void describe(VexArch *kind, VexArchInfo *processor)
{
    core_describe(kind, processor);
    if (processor)
        processor->hwcaps = pretended_features ? pretended_features : processor_features();
}

/* Functions of Valgrind's core that the linker replaces; probe.make lists them. */
#include "pub_tool_basics.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"

HChar *core_getenv(const HChar *name) __asm__("__real_vgPlain_getenv");
HChar *probe_getenv(const HChar *name) __asm__("__wrap_vgPlain_getenv");
void skip_line_tables(void) __asm__("__wrap_vgModuleLocal_read_debuginfo_dwarf3");
void skip_unwind_tables(void) __asm__("__wrap_vgModuleLocal_read_callframe_info_dwarf3");

/* The probe is its own launcher, here and after an exec. So it needs no VALGRIND_LIB, which would
 * put its folder into LD_PRELOAD, where a path cannot hold a space. */
HChar *probe_getenv(const HChar *name)
{
    static HChar own_path[VKI_PATH_MAX];
    if (VG_(strcmp)(name, "VALGRIND_LAUNCHER") != 0)
        return core_getenv(name);
    return VG_(readlink)("/proc/self/exe", own_path, sizeof own_path - 1) > 0 ? own_path : NULL;
}

/* Only the names of functions are needed. Reading the rest takes most of Valgrind's start-up. */
void skip_line_tables(void)
{
}

void skip_unwind_tables(void)
{
}

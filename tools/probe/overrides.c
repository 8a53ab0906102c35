/* Functions of Valgrind's core that the linker replaces; probe.make lists them. */
#include "core.h"

#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_vkiscnums.h"

enum { HUGE_PAGE_BYTES = 2 << 20, ADVISE_HUGE_PAGES = 14 };

HChar *core_getenv(const HChar *name) __asm__("__real_vgPlain_getenv");
HChar *probe_getenv(const HChar *name) __asm__("__wrap_vgPlain_getenv");
void skip_line_tables(void) __asm__("__wrap_vgModuleLocal_read_debuginfo_dwarf3");
void skip_unwind_tables(void) __asm__("__wrap_vgModuleLocal_read_callframe_info_dwarf3");
void skip_checking_ir(void) __asm__("__wrap_sanityCheckIRSB");
SysRes core_map(SizeT size_bytes) __asm__("__real_vgPlain_am_mmap_anon_float_valgrind");
SysRes map_on_huge_pages(SizeT size_bytes) __asm__("__wrap_vgPlain_am_mmap_anon_float_valgrind");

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

/* Valgrind checks the types in each block twice, which is a fifth of the time to translate it. */
void skip_checking_ir(void)
{
}

/* Translated code is many times the size of the program's, and would miss the TLB far more. */
SysRes map_on_huge_pages(SizeT size_bytes)
{
    SysRes memory = core_map(size_bytes);
    if (!sr_isError(memory) && size_bytes >= 2 * HUGE_PAGE_BYTES)
        VG_(do_syscall)(__NR_madvise, sr_Res(memory), size_bytes, ADVISE_HUGE_PAGES, 0, 0, 0, 0, 0);
    return memory;
}

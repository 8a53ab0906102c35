/* The program's memory in replay is all anonymous, and allows any access. */
#include "replay_parts.h"

#include "core_calls.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_vki.h"
#include "segments.h"

enum { MADV_DONTNEED = 4, MREMAP_TO_FIXED = VKI_MREMAP_MAYMOVE | VKI_MREMAP_FIXED };

#define END_OF_USER_SPACE (1ULL << 47)

static void need_mapped(Addr start, SizeT size)
{
    if (!segments_cover(start, size, PROGRAM_SEGMENTS))
        replay_diverged("nothing is mapped at", start);
}

static void need_pages(Addr start, SizeT size)
{
    if (!VG_IS_PAGE_ALIGNED(start | size) || size == 0 || size > END_OF_USER_SPACE ||
        start > END_OF_USER_SPACE - size)
        probe_fail("the log is damaged");
    if (segments_overlap(start, size, SkAnonV | SkFileV))
        probe_fail("the program's memory at 0x%lx is where Valgrind has put its own", start);
}

/* Valgrind checks that code is unchanged each time it runs, unless it takes it to be a file's. */
static void describe(Addr start, SizeT size, Bool constant)
{
    UInt flags = VKI_MAP_PRIVATE | VKI_MAP_FIXED | (constant ? 0 : VKI_MAP_ANONYMOUS);
    if (VG_(am_notify_client_mmap)(start, size, VKI_PROT_READ | VKI_PROT_WRITE | VKI_PROT_EXEC,
                                   flags, -1, 0))
        VG_(discard_translations)(start, size, "probe");
}

static void map_zeros(Addr start, SizeT size)
{
    UInt flags = VKI_MAP_PRIVATE | VKI_MAP_FIXED | VKI_MAP_ANONYMOUS | VKI_MAP_NORESERVE;
    if (sr_isError(RAW_SYSCALL(__NR_mmap, start, size, VKI_PROT_READ | VKI_PROT_WRITE, flags, -1)))
        probe_fail("there is no memory for the program's %lu bytes at 0x%lx", size, start);
}

static void map(Addr start, SizeT size, Bool constant)
{
    need_pages(start, size);
    cut_before_remap(start, size);
    map_zeros(start, size);
    describe(start, size, constant);
}

static void unmap(Addr start, SizeT size)
{
    need_pages(start, size);
    cut_before_remap(start, size);
    RAW_SYSCALL(__NR_munmap, start, size);
    if (VG_(am_notify_munmap)(start, size))
        VG_(discard_translations)(start, size, "probe");
}

/* The system moves only what it holds as one mapping, which two that are adjacent may not be. */
static void move(Addr to, SizeT size, Addr from)
{
    need_mapped(to, size);
    need_mapped(from, size);
    cut_before_use(from, size);
    if (sr_isError(RAW_SYSCALL(__NR_mremap, from, size, size, MREMAP_TO_FIXED, to))) {
        map_zeros(to, size);
        VG_(memmove)((void *)to, (const void *)from, size);
    }
    map_zeros(from, size);
}

static void zero(Addr start, SizeT size)
{
    need_mapped(start, size);
    cut_before_use(start, size);
    if (VG_IS_PAGE_ALIGNED(start | size))
        RAW_SYSCALL(__NR_madvise, start, size, MADV_DONTNEED);
    else
        VG_(memset)((void *)start, 0, size);
}

Bool memory_apply(const struct ss_log_entry *entry)
{
    Addr start = entry->word[0];
    SizeT size = entry->word[1];
    switch (entry->kind) {
    case SS_LOG_WRITE:
        need_mapped(start, entry->n_bytes);
        VG_(memcpy)((void *)start, entry->bytes, entry->n_bytes);
        return True;
    case SS_LOG_CHECK:
        need_mapped(start, size);
        if (hash_memory((const void *)start, size) != entry->word[2])
            replay_diverged("it would write other data from", start);
        return True;
    case SS_LOG_MAP:
        map(start, size, entry->word[2] != 0);
        return True;
    case SS_LOG_UNMAP:
        unmap(start, size);
        return True;
    case SS_LOG_WRITABLE:
        need_pages(start, size);
        need_mapped(start, size);
        describe(start, size, False);
        return True;
    case SS_LOG_MOVE:
        move(start, size, entry->word[2]);
        return True;
    case SS_LOG_ZERO:
        zero(start, size);
        return True;
    default:
        return False;
    }
}

static void on_fault(Int signal, vki_siginfo_t *information, void *context)
{
    Addr address = (Addr)information->_sifields._sigfault._addr;
    if (signal != VKI_SIGSEGV || !cut_on_fault(address))
        replay_diverged("it faulted at", address);
}

__attribute__((naked)) static void return_from_fault(void)
{
    __asm__("mov $" VG_STRINGIFY(__NR_rt_sigreturn) ", %eax; syscall");
}

/* In place of Valgrind's handlers, which would deliver the fault to the program. */
static void catch_faults(void)
{
    static const Int signals[] = {VKI_SIGSEGV, VKI_SIGBUS, VKI_SIGFPE};
    vki_sigaction_toK_t action = {.ksa_handler = (__vki_sighandler_t)(void *)on_fault,
                                  .sa_flags = VKI_SA_SIGINFO | VKI_SA_RESTORER,
                                  .sa_restorer = return_from_fault};
    for (SizeT i = 0; i < sizeof signals / sizeof *signals; i++)
        RAW_SYSCALL(__NR_rt_sigaction, signals[i], &action, 0, sizeof action.sa_mask);
}

static void unmap_segment(const NSegment *segment)
{
    unmap(segment->start, segment_size(segment));
}

void memory_reset(void)
{
    catch_faults();
    segments_visit(PROGRAM_SEGMENTS, unmap_segment);
}

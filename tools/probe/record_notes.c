/* What a recording tells besides the log: the files that were read, and what children ran. */
#include "record_parts.h"

#include "core_calls.h"
#include "pub_tool_aspacemgr.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_libcprint.h"
#include "pub_tool_vki.h"

enum { STDIN_IS_FILE = 1, STDIN_IS_STREAM = 2, NULL_DEVICE = 0x103, NAME_BYTES = 258 };

static struct vg_stat standard_input;
static Bool awaits_standard_input;

static const HChar *program_list_path;

static void put_path(struct ss_log_entry entry, Int fd)
{
    HChar link[32], path[VKI_PATH_MAX];
    VG_(sprintf)(link, "/proc/self/fd/%d", fd);
    SSizeT length = VG_(readlink)(link, path, sizeof path);
    if (length > 0)
        log_put_bytes(entry, path, length);
}

void note_open_file(Int fd, UWord flags)
{
    Bool written = (flags & VKI_O_ACCMODE) != VKI_O_RDONLY;
    struct vg_stat status;
    if (VG_(fstat)(fd, &status) != 0 || !VKI_S_ISREG(status.mode) || status.nlink == 0)
        return;
    if (written)
        memory_expect_file_change(status.dev, status.ino);
    ULong modified_ns = status.mtime * 1000000000 + status.mtime_nsec;
    Bool is_unread = (flags & VKI_O_ACCMODE) == VKI_O_WRONLY || flags & (VKI_O_TRUNC | VKI_O_EXCL);
    put_path(SS_LOG_ENTRY(SS_LOG_FILE, status.size, modified_ns, written, is_unread), fd);
}

/* The path may be one that the program gave, so only the system looks at it. */
static Int open_path(const HChar *path)
{
    return VG_(fd_open)(path, VKI_O_RDONLY | VKI_O_NONBLOCK, 0);
}

void note_file_at(const HChar *path)
{
    Int fd = open_path(path);
    if (fd >= 0) {
        note_open_file(fd, VKI_O_RDONLY);
        VG_(close)(fd);
    }
}

void note_exec(const HChar *path)
{
    Int fd = open_path(path);
    if (fd >= 0) {
        put_path((struct ss_log_entry){.kind = SS_LOG_EXEC}, fd);
        VG_(close)(fd);
    }
}

void note_standard_input(void)
{
    awaits_standard_input =
        VG_(fstat)(0, &standard_input) == 0 &&
        !(VKI_S_ISCHR(standard_input.mode) && standard_input.rdev == NULL_DEVICE);
}

/* By what the descriptor leads to, since the program may have copied or reopened it. */
void note_read(Int fd)
{
    struct vg_stat status;
    if (!awaits_standard_input || VG_(fstat)(fd, &status) != 0 ||
        status.dev != standard_input.dev || status.ino != standard_input.ino)
        return;
    awaits_standard_input = False;
    Bool is_file = VKI_S_ISREG(status.mode) && status.nlink > 0;
    log_put(SS_LOG_ENTRY(SS_LOG_STDIN, is_file ? STDIN_IS_FILE : STDIN_IS_STREAM));
    note_open_file(fd, VKI_O_RDONLY);
}

void note_children(void)
{
    struct vki_rusage usage;
    if (sr_isError(RAW_SYSCALL(__NR_getrusage, VKI_RUSAGE_CHILDREN, &usage)))
        return;
    log_put(
        SS_LOG_ENTRY(SS_LOG_CHILDREN, usage.ru_utime.tv_sec * 1000000 + usage.ru_utime.tv_usec));
}

static void list_program(ThreadId tid, UInt number, UWord *argument, UInt n_arguments)
{
    HChar line[NAME_BYTES];
    if (number != __NR_execve || !VG_(am_is_valid_for_client)(argument[0], 1, VKI_PROT_READ))
        return;
    Int fd = VG_(fd_open)(program_list_path, VKI_O_WRONLY | VKI_O_APPEND, 0);
    if (fd >= 0) {
        VG_(snprintf)(line, sizeof line, "%s\n", VG_(basename)((const HChar *)argument[0]));
        VG_(write)(fd, line, (Int)VG_(strlen)(line));
        VG_(close)(fd);
    }
}

static void ignore_result(ThreadId tid, UInt number, UWord *argument, UInt n_arguments,
                          SysRes result)
{
}

void note_next_program(const HChar *list_path)
{
    program_list_path = list_path;
    VG_(needs_syscall_wrapper)(list_program, ignore_result);
}

#include "log_out.h"

#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_vki.h"

static Int log_fd = -1;
static UChar unsent[2 * SS_LOG_MAX_ENTRY_BYTES] __attribute__((aligned(8)));
static SizeT unsent_bytes;

void log_open(Int fd)
{
    log_fd = fd;
}

void log_close(void)
{
    if (log_fd >= 0)
        VG_(close)(log_fd);
    log_fd = -1;
}

Bool log_is_open(void)
{
    return log_fd >= 0;
}

void log_flush(void)
{
    for (SizeT sent = 0; sent < unsent_bytes && log_is_open();) {
        Int written = VG_(write)(log_fd, unsent + sent, (Int)(unsent_bytes - sent));
        if (written > 0)
            sent += written;
        else if (written != -VKI_EINTR)
            log_close();
    }
    unsent_bytes = 0;
}

void log_put_bytes(struct ss_log_entry entry, const void *bytes, SizeT size)
{
    entry.n_bytes = size < SS_LOG_MAX_BYTES ? size : SS_LOG_MAX_BYTES;
    SizeT entry_bytes = ss_log_size(entry.n_words, entry.n_bytes);
    if (unsent_bytes + entry_bytes > sizeof unsent)
        log_flush();
    VG_(memcpy)(ss_log_frame(&entry, unsent + unsent_bytes), bytes, entry.n_bytes);
    unsent_bytes += entry_bytes;
}

void log_put(struct ss_log_entry entry)
{
    log_put_bytes(entry, NULL, 0);
}

void log_put_text(struct ss_log_entry entry, const HChar *text)
{
    log_put_bytes(entry, text, VG_(strlen)(text));
}

static Bool is_zero_page(const UChar *page)
{
    const ULong *words = (const ULong *)page;
    for (SizeT i = 0; i < VKI_PAGE_SIZE / sizeof *words; i++)
        if (words[i])
            return False;
    return True;
}

void log_put_pages(Addr address, const UChar *content, SizeT size)
{
    for (SizeT from = 0; from < size;) {
        SizeT to = from;
        while (to < size && to - from < SS_LOG_MAX_BYTES && !is_zero_page(content + to))
            to += VKI_PAGE_SIZE;
        if (to > from)
            log_put_bytes(SS_LOG_ENTRY(SS_LOG_WRITE, address + from), content + from, to - from);
        from = to > from ? to : from + VKI_PAGE_SIZE;
    }
}

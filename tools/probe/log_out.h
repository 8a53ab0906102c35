/* Entries on their way to the host. */
#ifndef SS_PROBE_LOG_OUT_H
#define SS_PROBE_LOG_OUT_H

#include "pub_tool_basics.h"
#include "source/log.h"

void log_open(Int fd);

/* Drops what is unsent, and all that is put from now on. */
void log_close(void);
Bool log_is_open(void);

void log_put(struct ss_log_entry entry);
void log_put_bytes(struct ss_log_entry entry, const void *bytes, SizeT size);
void log_put_text(struct ss_log_entry entry, const HChar *text);

/* Puts SS_LOG_WRITE entries for the pages of `content` that are not all zeros. */
void log_put_pages(Addr address, const UChar *content, SizeT size);

void log_flush(void);

#endif

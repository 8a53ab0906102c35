/* Makes the image that a piece starts from, after Pereira's region checkpoints. At the start all
 * memory is made inaccessible; the first touch of each granule then faults, and sends the host the
 * content that it had at the start. In replay no system call touches memory, so none is missed. */
#include "replay_parts.h"

#include "core_calls.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_vki.h"
#include "segments.h"

/* Smaller granules would mean more faults, and more mappings than the system allows a process. */
enum { GRANULE_BYTES = 1 << 16 };

/* Valgrind gives a program no address beyond these, unless it insists. */
enum { N_GRANULES = (1ULL << 37) / GRANULE_BYTES + 1 };

/* A piece that touches much memory goes on until saving that is a small part of its cost. */
enum { MIN_INSNS_PER_SAVED_BYTE = 50 };

/* Code runs from its translation, without a touch, so every later piece holds it. */
enum granule_flag { UNSAVED = 1 << 0, HAS_CODE = 1 << 1 };

static UChar granules[N_GRANULES];
static Bool is_cutting;
static ULong piece_position, saved_bytes;

static void protect(Addr start, SizeT size, UInt protection)
{
    if (sr_isError(RAW_SYSCALL(__NR_mprotect, start, size, protection)))
        probe_fail("the program touches too many places in a piece; raise vm.max_map_count, or "
                   "cut shorter pieces");
}

static Bool save(UWord granule)
{
    if (granule >= N_GRANULES || !(granules[granule] & UNSAVED))
        return False;
    granules[granule] &= ~UNSAVED;
    for (Addr at = granule * GRANULE_BYTES, end = at + GRANULE_BYTES; at < end;) {
        SizeT size = VKI_PAGE_SIZE;
        if (segments_cover(at, size, PROGRAM_SEGMENTS)) {
            size = VG_MIN(end, VG_(am_find_nsegment)(at)->end + 1) - at;
            protect(at, size, VKI_PROT_READ | VKI_PROT_WRITE);
            log_put_pages(at, (const UChar *)at, size);
            saved_bytes += size;
        }
        at += size;
    }
    return True;
}

Bool cut_on_fault(Addr address)
{
    return save(address / GRANULE_BYTES);
}

void cut_before_use(Addr start, SizeT size)
{
    for (UWord i = start / GRANULE_BYTES; is_cutting && i * GRANULE_BYTES < start + size; i++)
        save(i);
}

/* What is mapped over or unmapped is never seen again, but a granule at either end may hold more.
 */
void cut_before_remap(Addr start, SizeT size)
{
    UWord first = start / GRANULE_BYTES, last = (start + size - 1) / GRANULE_BYTES;
    if (!is_cutting)
        return;
    save(first);
    save(last);
    for (UWord i = first; i <= last && i < N_GRANULES; i++)
        granules[i] &= ~UNSAVED;
}

void cut_note_code(Addr pc)
{
    if (pc / GRANULE_BYTES < N_GRANULES)
        granules[pc / GRANULE_BYTES] |= HAS_CODE;
}

static void arm_segment(const NSegment *segment)
{
    if (segment->end / GRANULE_BYTES >= N_GRANULES)
        probe_fail("the program has memory at 0x%lx, too high up to cut", segment->start);
    log_put(
        SS_LOG_ENTRY(SS_LOG_MAP, segment->start, segment_size(segment), segment->kind == SkFileC));
    protect(segment->start, segment_size(segment), VKI_PROT_NONE);
    for (UWord i = segment->start / GRANULE_BYTES; i <= segment->end / GRANULE_BYTES; i++)
        granules[i] |= UNSAVED;
}

static void save_code(const NSegment *segment)
{
    for (UWord i = segment->start / GRANULE_BYTES; i <= segment->end / GRANULE_BYTES; i++)
        if (granules[i] & HAS_CODE)
            save(i);
}

void cut_start_piece(const struct ss_log_entry *entry, const union registers *registers,
                     ULong features)
{
    ULong position = entry->word[0];
    if (!entry->word[5] && (position - piece_position) / MIN_INSNS_PER_SAVED_BYTE < saved_bytes)
        return;
    is_cutting = True;
    piece_position = position;
    saved_bytes = 0;

    log_put(*entry);
    log_put(SS_LOG_ENTRY(SS_LOG_START, features, sizeof *registers));
    ULong high_mask = (1ULL << (REGISTER_WORDS - 64)) - 1;
    log_put_bytes(SS_LOG_ENTRY(SS_LOG_REGISTERS, ~0ULL << FIRST_LOGGED_WORD, high_mask),
                  &registers->word[FIRST_LOGGED_WORD], 8 * (REGISTER_WORDS - FIRST_LOGGED_WORD));
    segments_visit(PROGRAM_SEGMENTS, arm_segment);
    segments_visit(PROGRAM_SEGMENTS, save_code);
}

#include "codec/line_writer.h"

#include "codec/range.h"

enum { FLUSH_BYTES = 64 << 10, MAX_INSN_TEXT_BYTES = 16 << 10 };

struct page {
    struct ss_output *output;
    char *end;
    char text[FLUSH_BYTES + MAX_INSN_TEXT_BYTES];
};

static void flush_from(struct page *page, size_t size)
{
    if ((size_t)(page->end - page->text) < size)
        return;
    ss_output_write(page->output, page->text, (size_t)(page->end - page->text));
    page->end = page->text;
}

/* Takes the events up to the run's position from the front of `rest`. */
static void put_events(struct page *page, const struct ss_line_format *format,
                       struct ss_batch *rest, struct ss_insn_run *run)
{
    for (; rest->n_events && rest->events->position <= run->position;
         rest->events++, rest->n_events--) {
        if (rest->events->kind == SS_EVENT_THREAD_SWITCH)
            run->thread = (uint32_t)rest->events->value;
        if (format->put_event)
            page->end = format->put_event(page->end, rest->events);
        flush_from(page, FLUSH_BYTES);
    }
}

void ss_line_write(struct ss_output *output, const struct ss_line_format *format,
                   const struct ss_batch *batch, bool has_sizes)
{
    struct page page;
    page.output = output;
    page.end = page.text;
    struct ss_batch rest = *batch;
    struct ss_insn_run run = {.addresses = batch->addresses,
                              .position = batch->position,
                              .thread = batch->thread,
                              .has_sizes = has_sizes};
    for (size_t i = 0; i < batch->n_blocks; i++) {
        const struct ss_block *block = &batch->code->blocks[batch->blocks[i]];
        run.accesses = batch->code->accesses + block->first_access;
        for (uint32_t j = 0; j < block->n_insns; j++, run.position++) {
            put_events(&page, format, &rest, &run);
            run.insn = &batch->code->insns[block->first_insn + j];
            run.n_accesses = run.addresses ? run.insn->n_accesses : 0;
            run.taken = block->taken && j + 1 == block->n_insns;
            page.end = format->put_insn(page.end, &run);
            flush_from(&page, FLUSH_BYTES);
            run.accesses += run.insn->n_accesses;
            if (run.addresses)
                run.addresses += run.n_accesses;
        }
    }
    run.position = UINT64_MAX;
    put_events(&page, format, &rest, &run);
    flush_from(&page, 1);
}

char *ss_put_hex(char *text, uint64_t value, unsigned min_digits)
{
    for (unsigned i = SS_MAX((ss_bit_length(value) + 3) / 4, min_digits); i-- > 0;)
        *text++ = "0123456789abcdef"[value >> 4 * i & 15];
    return text;
}

char *ss_put_decimal(char *text, uint64_t value)
{
    char digits[20], *first = digits + sizeof digits;
    do
        *--first = (char)('0' + value % 10);
    while (value /= 10);
    while (first < digits + sizeof digits)
        *text++ = *first++;
    return text;
}

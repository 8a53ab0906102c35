#include "profile/block_table.h"

#include <inttypes.h>
#include <stdio.h>

enum { MAX_DIGITS = 20, MAX_PAIR_BYTES = 2 * MAX_DIGITS + 3 };

static uint64_t id_of(struct ss_block_table *table, uint64_t pc)
{
    uint64_t *id = ss_map_put(&table->ids, pc);
    if (!*id) {
        *id = ++table->n_blocks;
        SS_RESERVE(table->blocks, table->blocks_room, *id + 1);
        SS_RESERVE(table->in_unit, table->in_unit_room, *id / 64 + 1);
        table->blocks[*id].pc = pc;
    }
    return *id;
}

/* With small units, printf would take longer than running the program. */
static char *put_number(char *at, uint64_t number)
{
    size_t n_digits = 1;
    for (uint64_t power = 10; n_digits < MAX_DIGITS && number >= power; power *= 10)
        n_digits++;
    *at++ = ':';
    for (size_t i = n_digits; i--; number /= 10)
        at[i] = (char)('0' + number % 10);
    return at + n_digits;
}

void ss_block_table_add(struct ss_block_table *table, const struct ss_unit_profile *unit,
                        struct ss_output *bbv)
{
    for (size_t i = 0; i < unit->n_shares; i++) {
        uint64_t id = id_of(table, unit->shares[i].leader_pc);
        table->blocks[id].unit_insns += unit->shares[i].n_insns;
        table->in_unit[id / 64] |= UINT64_C(1) << id % 64;
    }
    SS_RESERVE(table->line, table->line_room, unit->n_shares * MAX_PAIR_BYTES + 2);
    char *at = table->line;
    *at++ = 'T';
    for (size_t word = 0; word <= table->n_blocks / 64; word++) {
        for (uint64_t bits = table->in_unit[word]; bits; bits &= bits - 1) {
            uint64_t id = word * 64 + (uint64_t)__builtin_ctzll(bits);
            struct ss_table_block *block = &table->blocks[id];
            at = put_number(put_number(at, id), block->unit_insns);
            *at++ = ' ';
            block->n_insns += block->unit_insns;
            block->unit_insns = 0;
        }
        table->in_unit[word] = 0;
    }
    *at++ = '\n';
    if (bbv)
        ss_output_write(bbv, table->line, (size_t)(at - table->line));
}

void ss_block_table_write(const struct ss_block_table *table, struct ss_stream *stream,
                          struct ss_table *rows)
{
    for (size_t id = 1; id <= table->n_blocks; id++) {
        const struct ss_table_block *block = &table->blocks[id];
        struct ss_symbol symbol;
        if (!stream->ops->symbol_at || !stream->ops->symbol_at(stream, block->pc, &symbol))
            symbol = (struct ss_symbol){"", "", false};
        char address[24];
        snprintf(address, sizeof address, "0x%" PRIx64, block->pc);
        ss_table_count(rows, id);
        ss_table_text(rows, address);
        ss_table_count(rows, block->n_insns);
        ss_table_text(rows, symbol.function);
        ss_table_text(rows, symbol.object);
    }
}

void ss_block_table_clear(struct ss_block_table *table)
{
    ss_map_clear(&table->ids);
    free(table->blocks);
    free(table->in_unit);
    free(table->line);
    *table = (struct ss_block_table){0};
}

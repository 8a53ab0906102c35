#include "codec/values.h"

#include "base/memory.h"

#include <string.h>

static uint32_t name_of(uint64_t hash)
{
    return (uint32_t)(hash >> 32);
}

void ss_values_init(struct ss_values *values, unsigned table_bits)
{
    values->memory = ss_alloc_table((size_t)1 << table_bits, sizeof *values->memory);
    values->anchors = ss_alloc_table((size_t)1 << table_bits, sizeof *values->anchors);
    values->index_shift = 32 - table_bits;
    for (unsigned i = 0; i < SS_LENGTH(values->registers); i++)
        values->registers[i].name = values->registers[i].root = name_of(ss_fold(0, i));
}

void ss_values_clear(struct ss_values *values)
{
    free(values->memory);
    free(values->anchors);
}

struct ss_roles ss_roles_of(const struct ss_insn *insn, const struct ss_access *accesses)
{
    struct ss_roles roles = {0};
    bool loads = false, stores = false;
    for (unsigned i = 0; i < insn->n_accesses; i++)
        *(accesses[i].is_store ? &stores : &loads) = true;
    bool sets_flags = memchr(insn->destinations, SS_REG_FLAGS, sizeof insn->destinations);
    unsigned n_sources = (unsigned)strnlen((const char *)insn->sources, sizeof insn->sources);
    for (unsigned i = 0; stores && !loads && i < n_sources; i++)
        if (insn->address_sources ? !(insn->address_sources >> i & 1)
                                  : insn->sources[i] != SS_REG_SP)
            roles.stored = insn->sources[i];

    unsigned n_address = 0, n_operands = 0;
    for (unsigned i = 0; i < n_sources; i++) {
        uint8_t reg = insn->sources[i];
        bool is_address = insn->address_sources ? insn->address_sources >> i & 1
                                                : reg != roles.stored || n_sources == 1;
        if (insn->n_accesses && is_address && n_address < SS_ADDRESS_REGISTERS)
            roles.address[n_address++] = reg;
        if (!insn->n_accesses || (sets_flags && !(insn->address_sources >> i & 1)))
            roles.operands[n_operands++] = reg;
    }
    roles.only_copies =
        !sets_flags &&
        (insn->n_accesses || (n_sources == 1 && insn->sources[0] != insn->destinations[0]));
    return roles;
}

SS_HOT struct ss_cell *find_cell(const struct ss_values *values, uint64_t address, uint32_t *place)
{
    *place = name_of(ss_fold(0, address));
    return &values->memory[*place >> values->index_shift];
}

/* A stored value becomes a root of its own, so it keeps the anchor that it has now. */
SS_HOT void store(struct ss_values *values, uint64_t address, struct ss_value value)
{
    uint32_t place;
    struct ss_cell *cell = find_cell(values, address, &place);
    *cell = (struct ss_cell){place, value.name};
    const struct ss_anchor *anchor = &values->anchors[value.root >> values->index_shift];
    if (value.name != value.root && anchor->root == value.root)
        values->anchors[value.name >> values->index_shift] =
            (struct ss_anchor){anchor->address, anchor->site, value.name};
}

uint32_t ss_values_run(struct ss_values *values, const struct ss_insn *insn,
                       const struct ss_roles *roles, const struct ss_access *accesses,
                       const uint64_t *addresses)
{
    uint64_t hash = ss_fold(0, insn->pc);
    struct ss_value result = {name_of(hash), name_of(hash), 0};
    for (unsigned i = 0; i < SS_MAX_SOURCES && roles->operands[i]; i++) {
        const struct ss_value *operand = &values->registers[roles->operands[i]];
        hash = ss_fold(hash, operand->name);
        if (operand->age >= result.age)
            result = *operand;
    }
    if (roles->stored)
        result = values->registers[roles->stored];
    for (unsigned i = 0; i < insn->n_accesses; i++) {
        if (accesses[i].is_store)
            continue;
        uint32_t place;
        const struct ss_cell *cell = find_cell(values, addresses[i], &place);
        result.name = result.root = cell->place == place ? cell->name : place;
        hash = ss_fold(hash, result.name);
    }
    if (!roles->only_copies)
        result.name = name_of(hash);
    result.age = ++values->clock;
    for (unsigned i = 0; i < insn->n_accesses; i++)
        if (accesses[i].is_store)
            store(values, addresses[i], result);
    for (unsigned i = 0; i < SS_MAX_DESTINATIONS && insn->destinations[i]; i++)
        if (insn->destinations[i] != SS_REG_SP)
            values->registers[insn->destinations[i]] = result;
    return result.name;
}

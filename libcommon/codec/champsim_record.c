#include "codec/champsim_record.h"

#include "codec/verbatim.h"

#include <string.h>

_Static_assert(sizeof(struct ss_champsim_form) == sizeof((struct ss_insn){0}.bytes),
               "a form fills the bytes of an instruction");

/* Stands for the source of an indirect branch that names no ordinary register, such as a jump
 * through a table at a fixed address. Nothing writes it, so it adds no dependence. */
enum { PLACEHOLDER_REGISTER = 255 };

static bool is_ordinary(uint8_t reg)
{
    return reg != 0 && reg != SS_REG_SP && reg != SS_REG_FLAGS && reg != SS_REG_IP;
}

static bool lists(const uint8_t registers[4], uint8_t reg)
{
    return memchr(registers, reg, 4) != NULL;
}

/* ChampSim's own rules, which go by the registers and never by `is_branch`. */
static enum ss_branch infer_branch(const struct ss_champsim_form *form)
{
    if (!lists(form->destinations, SS_REG_IP))
        return SS_BRANCH_NONE;
    bool writes_sp = lists(form->destinations, SS_REG_SP);
    bool sp = lists(form->sources, SS_REG_SP);
    bool ip = lists(form->sources, SS_REG_IP);
    bool flags = lists(form->sources, SS_REG_FLAGS);
    bool other = false;
    for (size_t i = 0; i < sizeof form->sources; i++)
        other |= is_ordinary(form->sources[i]);

    if (!sp && !flags && !other)
        return SS_BRANCH_JUMP;
    if (!sp && !ip && !flags)
        return SS_BRANCH_INDIRECT_JUMP;
    if (!sp && ip && !writes_sp)
        return SS_BRANCH_CONDITIONAL;
    if (sp && ip && writes_sp && !flags)
        return other ? SS_BRANCH_INDIRECT_CALL : SS_BRANCH_CALL;
    if (sp && !ip && writes_sp)
        return SS_BRANCH_RETURN;
    return SS_BRANCH_OTHER;
}

struct register_list {
    uint8_t *slots;
    size_t count, room;
};

static void add_register(struct register_list *list, uint8_t reg)
{
    if (list->count < list->room)
        list->slots[list->count++] = reg;
}

/* Adds all but IP, or only the ordinary ones, and returns whether there were any. */
static bool add_registers(struct register_list *list, const uint8_t *registers, size_t count,
                          bool only_ordinary)
{
    size_t before = list->count;
    for (size_t i = 0; i < count; i++)
        if (only_ordinary ? is_ordinary(registers[i]) : registers[i] && registers[i] != SS_REG_IP)
            add_register(list, registers[i]);
    return list->count > before;
}

static void add_branch_sources(const struct ss_insn *insn, struct register_list *sources)
{
    enum ss_branch branch = insn->branch;
    bool is_call = branch == SS_BRANCH_CALL || branch == SS_BRANCH_INDIRECT_CALL;
    if (is_call || branch == SS_BRANCH_CONDITIONAL || branch == SS_BRANCH_JUMP)
        add_register(sources, SS_REG_IP);
    if (is_call || branch == SS_BRANCH_RETURN || branch == SS_BRANCH_OTHER)
        add_register(sources, SS_REG_SP);
    if (branch == SS_BRANCH_CALL || branch == SS_BRANCH_JUMP)
        return;

    bool reads_flags = memchr(insn->sources, SS_REG_FLAGS, sizeof insn->sources) != NULL;
    if (branch == SS_BRANCH_CONDITIONAL && reads_flags)
        add_register(sources, SS_REG_FLAGS);
    if (add_registers(sources, insn->sources, sizeof insn->sources, true))
        return;
    if (branch == SS_BRANCH_CONDITIONAL && !reads_flags)
        add_register(sources, SS_REG_FLAGS);
    if (branch == SS_BRANCH_INDIRECT_JUMP || branch == SS_BRANCH_INDIRECT_CALL)
        add_register(sources, PLACEHOLDER_REGISTER);
}

/* The form that makes ChampSim see this instruction. Its `taken` is 0: as the block went. */
static struct ss_champsim_form usual_form(const struct ss_champsim_layout *layout,
                                          const struct ss_insn *insn,
                                          const struct ss_access *accesses)
{
    struct ss_champsim_form form = {.is_branch = insn->branch != SS_BRANCH_NONE};
    struct register_list sources = {form.sources, 0, sizeof form.sources};
    struct register_list destinations = {form.destinations, 0, layout->n_destinations};
    if (form.is_branch) {
        add_register(&destinations, SS_REG_IP);
        if (insn->branch == SS_BRANCH_CALL || insn->branch == SS_BRANCH_INDIRECT_CALL ||
            insn->branch == SS_BRANCH_RETURN)
            add_register(&destinations, SS_REG_SP);
        add_branch_sources(insn, &sources);
    } else {
        add_registers(&sources, insn->sources, sizeof insn->sources, false);
    }
    add_registers(&destinations, insn->destinations, sizeof insn->destinations, form.is_branch);

    unsigned n_loads = 0, n_stores = 0;
    for (unsigned i = 0; i < insn->n_accesses; i++) {
        if (accesses[i].is_store && n_stores < layout->n_destinations)
            form.slots |= 1U << (SS_CHAMPSIM_LOADS + n_stores++);
        else if (!accesses[i].is_store && n_loads < SS_CHAMPSIM_LOADS)
            form.slots |= 1U << n_loads++;
    }
    return form;
}

bool ss_champsim_to_insn(const struct ss_champsim_layout *layout, uint64_t pc,
                         const struct ss_champsim_form *form, struct ss_insn *insn,
                         struct ss_access *accesses)
{
    enum ss_branch branch = infer_branch(form);
    *insn = (struct ss_insn){
        .pc = pc, .branch = branch, .op_class = branch ? SS_CLASS_BRANCH : SS_CLASS_ALU};
    struct register_list sources = {insn->sources, 0, sizeof insn->sources};
    struct register_list destinations = {insn->destinations, 0, sizeof insn->destinations};
    add_registers(&sources, form->sources, sizeof form->sources, false);
    add_registers(&destinations, form->destinations, sizeof form->destinations, false);
    for (unsigned slot = 0; slot < SS_CHAMPSIM_LOADS + SS_CHAMPSIM_MAX_STORES; slot++)
        if (form->slots >> slot & 1)
            accesses[insn->n_accesses++] = (struct ss_access){0, slot >= SS_CHAMPSIM_LOADS};

    bool either_way = branch == SS_BRANCH_CONDITIONAL || branch == SS_BRANCH_OTHER;
    bool taken = either_way ? form->taken != 0 : branch != SS_BRANCH_NONE;
    struct ss_champsim_form actual = *form, usual = usual_form(layout, insn, accesses);
    actual.taken ^= taken;
    if (memcmp(&actual, &usual, sizeof actual) != 0) {
        insn->has_bytes = SS_BYTES_CHAMPSIM;
        memcpy(insn->bytes, &actual, sizeof actual);
    }
    return taken;
}

static bool form_fits(const struct ss_champsim_layout *layout, const struct ss_champsim_form *form)
{
    return layout->cloudsuite || (!form->destinations[2] && !form->destinations[3] &&
                                  form->slots >> (SS_CHAMPSIM_LOADS + layout->n_destinations) == 0);
}

void ss_champsim_from_insn(const struct ss_champsim_layout *layout, const struct ss_insn *insn,
                           const struct ss_access *accesses, bool taken, uint8_t *record,
                           uint8_t *offsets)
{
    struct ss_champsim_form form;
    memcpy(&form, insn->bytes, sizeof form);
    if (insn->has_bytes != SS_BYTES_CHAMPSIM || !form_fits(layout, &form))
        form = usual_form(layout, insn, accesses);

    memset(record, 0, layout->record_bytes);
    memcpy(record, &insn->pc, sizeof insn->pc);
    record[SS_CHAMPSIM_IS_BRANCH] = form.is_branch;
    record[SS_CHAMPSIM_TAKEN] = form.taken ^ taken;
    uint8_t *registers = record + SS_CHAMPSIM_DESTINATIONS;
    memcpy(registers, form.destinations, layout->n_destinations);
    memcpy(registers + layout->n_destinations, form.sources, sizeof form.sources);
    if (layout->cloudsuite)
        memcpy(record + SS_CLOUDSUITE_ASID, form.asid, sizeof form.asid);

    unsigned loads = form.slots & 0xf, stores = form.slots >> SS_CHAMPSIM_LOADS;
    for (unsigned i = 0; i < insn->n_accesses; i++) {
        unsigned *free_slots = accesses[i].is_store ? &stores : &loads;
        unsigned first = accesses[i].is_store ? layout->stores_offset : layout->loads_offset;
        offsets[i] = *free_slots ? first + sizeof(uint64_t) * __builtin_ctz(*free_slots) : 0;
        *free_slots &= *free_slots - 1;
    }
}

void ss_champsim_fill(const struct ss_insn *insn, const struct ss_access *accesses,
                      const uint64_t *addresses, bool taken, uint8_t *record)
{
    struct ss_champsim_layout layout = ss_champsim_layout(false);
    uint8_t offsets[UINT8_MAX];
    ss_champsim_from_insn(&layout, insn, accesses, taken, record, offsets);
    for (unsigned i = 0; addresses && i < insn->n_accesses; i++)
        if (offsets[i])
            memcpy(record + offsets[i], &addresses[i], sizeof addresses[i]);
}

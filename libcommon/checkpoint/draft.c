#include "checkpoint/draft.h"

#include "checkpoint/checkpoint.h"
#include "checkpoint/packing.h"

/* A longer excerpt is compressed as it comes, to bound its memory. */
enum { MAX_HELD_INSNS = 1 << 20 };

struct ss_draft *ss_draft_new(const struct ss_manifest *manifest, unsigned content)
{
    struct ss_draft *draft = SS_NEW(struct ss_draft, 1);
    draft->archive.manifest = *manifest;
    draft->content = content;
    draft->lead_in.output = ss_output_to_memory(&draft->archive.members[SS_MEMBER_LEAD_IN]);
    draft->unit.output = ss_output_to_memory(&draft->archive.members[SS_MEMBER_UNIT]);
    return draft;
}

static enum ss_status compress_held(struct ss_excerpt *excerpt, unsigned content,
                                    struct ss_error *err)
{
    if (!excerpt->writer)
        excerpt->writer = ss_lbtc_writer_new(
            excerpt->output, &(struct ss_lbtc_options){.content = content, .jobs = 1});
    struct ss_batch batch = ss_tape_take(&excerpt->tape);
    return batch.n_insns || batch.n_events ? ss_lbtc_writer_add(excerpt->writer, &batch, err)
                                           : SS_OK;
}

enum ss_status ss_draft_add(struct ss_draft *draft, const struct ss_batch *batch,
                            struct ss_error *err)
{
    struct ss_manifest *manifest = &draft->archive.manifest;
    bool in_unit = batch->position >= manifest->unit * manifest->unit_insns;
    struct ss_excerpt *excerpt = in_unit ? &draft->unit : &draft->lead_in;
    struct ss_tape *tape = &excerpt->tape;
    ss_tape_add_batch(tape, batch);
    manifest->insns += in_unit ? batch->n_insns : 0;
    if (tape->n_insns < MAX_HELD_INSNS || tape->n_open_insns)
        return SS_OK;
    return compress_held(excerpt, draft->content, err);
}

void ss_draft_pack_state(struct ss_draft *draft)
{
    struct ss_buffer *members = draft->archive.members;
    ss_mtr_pack(&draft->memory, &members[SS_MEMBER_MEMORY]);
    ss_mtr_snapshot_clear(&draft->memory);
    ss_branches_pack(&draft->branches, &members[SS_MEMBER_BRANCHES],
                     &members[SS_MEMBER_BRANCH_TIMES]);
    ss_past_branches_clear(&draft->branches);
}

static enum ss_status finish(struct ss_excerpt *excerpt, unsigned content, struct ss_error *err)
{
    SS_TRY(compress_held(excerpt, content, err));
    SS_TRY(ss_lbtc_writer_finish(excerpt->writer, err));
    return ss_output_commit(excerpt->output, err);
}

enum ss_status ss_draft_write(struct ss_draft *draft, const char *folder, struct ss_error *err)
{
    SS_TRY(finish(&draft->lead_in, draft->content, err));
    SS_TRY(finish(&draft->unit, draft->content, err));
    char *path = ss_checkpoint_path(folder, draft->archive.manifest.unit);
    enum ss_status status = ss_archive_write(&draft->archive, path, err);
    free(path);
    return status;
}

static void clear_excerpt(struct ss_excerpt *excerpt)
{
    ss_lbtc_writer_free(excerpt->writer);
    ss_output_close(excerpt->output);
    ss_tape_clear(&excerpt->tape);
}

void ss_draft_free(struct ss_draft *draft)
{
    if (!draft)
        return;
    clear_excerpt(&draft->lead_in);
    clear_excerpt(&draft->unit);
    ss_mtr_snapshot_clear(&draft->memory);
    ss_past_branches_clear(&draft->branches);
    ss_archive_clear(&draft->archive);
    free(draft);
}

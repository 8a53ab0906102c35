#include "uarch/simulate.h"

#include "base/progress.h"

enum ss_status ss_simulate_to(struct ss_stream *stream, uint64_t position, enum ss_pace pace,
                              struct ss_machine *const *machines, size_t n_machines,
                              struct ss_error *err)
{
    while (stream->position < position) {
        struct ss_batch batch;
        SS_TRY(ss_stream_next(stream, position - stream->position, &batch, err));
        for (size_t i = 0; i < n_machines; i++) {
            if (pace == SS_PACE_DETAILED)
                ss_machine_run(machines[i], &batch);
            else if (pace == SS_PACE_FUNCTIONAL)
                ss_machine_warm(machines[i], &batch);
            else
                ss_machine_predict(machines[i], &batch);
        }
    }
    return SS_OK;
}

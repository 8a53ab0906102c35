#include "checkpoint/packing.h"

#include "checkpoint/column.h"
#include "codec/bpc.h"

void ss_branches_pack(const struct ss_past_branches *past, struct ss_buffer *runs,
                      struct ss_buffer *times)
{
    ss_bpc_encode(past->runs, past->count, runs);
    struct ss_column column = {0};
    ss_column_put(&column, past->time);
    ss_column_put(&column, past->n_latest);
    uint64_t time = past->time - past->n_latest;
    for (size_t i = past->count - past->n_latest; i--; time = past->times[i])
        ss_column_put(&column, time - past->times[i]);
    ss_columns_pack(&column, 1, times);
}

enum ss_status ss_branches_unpack(const struct ss_buffer *runs, const struct ss_buffer *times,
                                  struct ss_past_branches *past, struct ss_error *err)
{
    enum { HEAD_NUMBERS = 2 };
    SS_TRY(ss_bpc_decode(runs->data, runs->size, &past->runs, &past->count, err));
    past->times = SS_NEW(uint64_t, past->count);
    struct ss_column column = {0};
    size_t offset = 0;
    uint64_t n_numbers = HEAD_NUMBERS + past->count;
    bool sound = ss_columns_unpack(&column, 1, n_numbers, n_numbers, times, &offset);
    uint64_t time = past->time = ss_column_get(&column);
    past->n_latest = ss_column_get(&column);
    sound &= past->n_latest <= past->count;
    for (size_t i = 0; sound && i < past->count; i++) {
        uint64_t age = i < past->n_latest ? 1 : ss_column_get(&column);
        sound = age <= time;
        past->times[past->count - 1 - i] = time -= age;
    }
    sound &= ss_columns_clear(&column, 1);
    return sound ? SS_OK : ss_fail(err, "the times of its branches are malformed");
}

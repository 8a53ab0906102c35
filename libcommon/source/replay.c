#include "source/replay.h"

#include "source/playback.h"
#include "source/probe.h"

struct replay {
    struct ss_stream stream;
    struct ss_recording recording;
    struct ss_playback playback;
    struct ss_symbols symbols;
    unsigned wanted;
};

static enum ss_status start_at(struct replay *replay, size_t piece, struct ss_error *err)
{
    struct ss_playback_options options = {
        .recording = &replay->recording, .first_piece = piece, .wanted = replay->wanted};
    ss_playback_close(&replay->playback);
    return ss_playback_open(&replay->playback, &options, err);
}

/* Block ids must outlast any one probe, so each is lent the stream's table for a call. */
static void swap_code(struct replay *replay)
{
    struct ss_code code = replay->stream.code;
    replay->stream.code = replay->playback.probe->code;
    replay->playback.probe->code = code;
}

static enum ss_status next(struct ss_stream *stream, struct ss_batch *batch, struct ss_error *err)
{
    struct replay *replay = (struct replay *)stream;
    if (!replay->playback.probe)
        SS_TRY(start_at(replay, 0, err));
    struct ss_stream *probe = replay->playback.probe;
    swap_code(replay);
    enum ss_status status = probe->ops->next(probe, batch, err);
    swap_code(replay);
    return ss_playback_outcome(&replay->playback, status, err);
}

static size_t piece_at(const struct ss_recording_info *info, uint64_t position)
{
    size_t piece = info->n_pieces - 1;
    while (info->piece_starts[piece] > position)
        piece--;
    return piece;
}

static enum ss_status seek(struct ss_stream *stream, uint64_t position, uint64_t produced,
                           struct ss_error *err)
{
    struct replay *replay = (struct replay *)stream;
    const struct ss_summary *summary = &replay->recording.summary;
    size_t piece = piece_at(&summary->info, position);
    /* A new probe must translate all code again, which only a whole piece saved is sure to repay.
     */
    bool restarts = !replay->playback.probe || piece > piece_at(&summary->info, produced) + 1;
    if (restarts) {
        SS_TRY(start_at(replay, piece, err));
        stream->position = produced = summary->pieces[piece].position;
        stream->thread = (uint32_t)summary->pieces[piece].thread;
    }
    struct ss_stream *probe = replay->playback.probe;
    swap_code(replay);
    enum ss_status status =
        position > produced ? probe->ops->seek(probe, position, produced, err) : SS_END;
    swap_code(replay);
    if (status == SS_OK) {
        stream->position = probe->position;
        stream->thread = probe->thread;
    }
    return ss_playback_outcome(&replay->playback, restarts ? ss_end_is_ok(status) : status, err);
}

static bool symbol_at(struct ss_stream *stream, uint64_t pc, struct ss_symbol *symbol)
{
    return ss_symbols_find(&((struct replay *)stream)->symbols, pc, symbol);
}

static void close_replay(struct ss_stream *stream)
{
    struct replay *replay = (struct replay *)stream;
    ss_playback_close(&replay->playback);
    ss_symbols_clear(&replay->symbols);
    ss_recording_close(&replay->recording);
    free(replay);
}

static enum ss_status load_symbols(struct replay *replay, struct ss_error *err)
{
    const struct ss_chunk_file *file = &replay->recording.file;
    struct ss_buffer packed = {0};
    enum ss_status status = ss_summary_read_symbols(file, &packed, err);
    if (status == SS_OK &&
        ss_symbols_load(&replay->symbols, packed.data, packed.size, err) != SS_OK)
        status = ss_chunk_file_damaged(file, file->symbols_offset, err);
    ss_buffer_clear(&packed);
    return status;
}

enum ss_status ss_replay_open(struct ss_input *input, unsigned wanted, struct ss_stream **stream,
                              struct ss_error *err)
{
    static const struct ss_stream_ops ops = {
        .next = next, .seek = seek, .symbol_at = symbol_at, .close = close_replay};
    struct replay *replay = SS_NEW(struct replay, 1);
    enum ss_status status;
    *stream = NULL;
    SS_CHECK(ss_chunk_file_from_input(&replay->recording.file, input, err));
    SS_CHECK(ss_summary_read(&replay->recording.summary, &replay->recording.file, err));
    SS_CHECK(load_symbols(replay, err));
    replay->wanted = wanted;
    replay->stream.ops = &ops;
    replay->stream.name = replay->recording.file.path;
    replay->stream.content = ss_probe_content(wanted);
    replay->stream.has_pieces =
        replay->recording.summary.info.n_pieces > 1 && ss_input_plain_fd(input) >= 0;
    replay->stream.length_insns = replay->recording.summary.info.length_insns;
    *stream = &replay->stream;
done:
    if (status != SS_OK)
        close_replay(&replay->stream);
    return status;
}

#include "source/source.h"

#include "codec/trace.h"

enum ss_status ss_source_open(const struct ss_source *source, struct ss_stream **stream,
                              struct ss_error *err)
{
    *stream = NULL;
    if (source->program)
        return ss_fail(err, "%s: cannot run programs; give a trace file", source->program[0]);
    struct ss_input *input;
    SS_TRY(ss_input_open(source->path, &input, err));
    struct ss_trace_options options = {
        .format = source->format, .jobs = source->jobs, .verbatim = source->verbatim};
    return ss_trace_open(input, &options, stream, err);
}

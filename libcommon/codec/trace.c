#include "codec/trace.h"

#include "codec/champsim_record.h"

#include <string.h>
#include <strings.h>

/* A whole number of records in either ChampSim layout. */
enum { SAMPLE_BYTES = 192 * 256 };

const char *ss_trace_format_name(enum ss_trace_format format)
{
    static const char *const names[SS_TRACE_COUNT] = {"lbtc", "champsim", "cloudsuite", "din",
                                                      "xdin", "lackey",   "text"};
    return names[format];
}

static enum ss_status find_named(const char *name, enum ss_trace_format *format,
                                 struct ss_error *err)
{
    for (*format = 0; *format < SS_TRACE_COUNT; ++*format)
        if (strcasecmp(name, ss_trace_format_name(*format)) == 0)
            return SS_OK;
    return ss_fail_usage(err, "'%s' is not a trace format; use one of " SS_TRACE_FORMATS, name);
}

enum ss_status ss_trace_recognise(struct ss_input *input, const struct ss_trace_options *options,
                                  enum ss_trace_format *format, struct ss_error *err)
{
    if (options->format)
        return find_named(options->format, format, err);
    const uint8_t *data;
    size_t size;
    SS_TRY(ss_input_peek(input, SAMPLE_BYTES, &data, &size, err));
    size = SS_MIN(size, (size_t)SAMPLE_BYTES);
    if (size == 0)
        return ss_fail(err, "%s: is empty; give a trace, a recording, or -- and a command",
                       ss_input_name(input));
    if (ss_champsim_recognise(data, size, format))
        return SS_OK;
    return ss_fail(err, "%s: is not a trace in a known format", ss_input_name(input));
}

enum ss_status ss_trace_open(struct ss_input *input, const struct ss_trace_options *options,
                             struct ss_stream **stream, struct ss_error *err)
{
    enum ss_trace_format format;
    *stream = NULL;
    enum ss_status status = ss_trace_recognise(input, options, &format, err);
    if (status != SS_OK) {
        ss_input_close(input);
        return status;
    }
    *stream = ss_champsim_open(input, format == SS_TRACE_CLOUDSUITE, options->verbatim);
    return SS_OK;
}

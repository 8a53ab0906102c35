#include "codec/trace.h"

#include "codec/champsim_record.h"
#include "codec/lbtc.h"
#include "codec/memory_trace.h"
#include "codec/text.h"

#include <string.h>
#include <strings.h>

enum {
    SAMPLE_BYTES = 192 * 256, /* a whole number of records in either ChampSim layout */
    MAX_KEPT_INSNS = 1 << 18
};

const char *ss_trace_format_name(enum ss_trace_format format)
{
    static const char *const names[SS_TRACE_COUNT] = {"lbtc", "champsim", "cloudsuite", "din",
                                                      "xdin", "lackey",   "text"};
    return names[format];
}

enum ss_trace_format ss_trace_format_named(const char *name)
{
    enum ss_trace_format format = 0;
    while (format < SS_TRACE_COUNT && strcasecmp(name, ss_trace_format_name(format)) != 0)
        format++;
    return format;
}

bool ss_trace_format_is_binary(enum ss_trace_format format)
{
    return format == SS_TRACE_LBTC || format == SS_TRACE_CHAMPSIM || format == SS_TRACE_CLOUDSUITE;
}

/* Goes by the first line that is neither blank nor a comment. */
static bool recognise_lines(const uint8_t *data, size_t size, enum ss_trace_format *format)
{
    struct ss_lines lines;
    struct ss_error ignored;
    bool found = false;
    ss_lines_from_input(&lines, ss_input_from_memory("", data, size));
    while (!found && ss_lines_next(&lines, &ignored) == SS_OK) {
        char *text = ss_trim(lines.text);
        *format = SS_TRACE_TEXT;
        found = ss_text_recognise(text);
        if (*text && *text != '#') {
            found = ss_memory_trace_recognise(text, format);
            break;
        }
    }
    ss_lines_close(&lines);
    return found;
}

static bool is_binary(const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (data[i] < '\t')
            return true;
    return false;
}

enum ss_status ss_trace_recognise(struct ss_input *input, const struct ss_trace_options *options,
                                  enum ss_trace_format *format, struct ss_error *err)
{
    const char *name = ss_input_name(input);
    if (options->format) {
        if ((*format = ss_trace_format_named(options->format)) == SS_TRACE_COUNT)
            return ss_fail_usage(err, "'%s' is not a trace format; use one of " SS_TRACE_FORMATS,
                                 options->format);
        return SS_OK;
    }
    const uint8_t *data;
    size_t size;
    SS_TRY(ss_input_peek(input, SAMPLE_BYTES, &data, &size, err));
    size = SS_MIN(size, (size_t)SAMPLE_BYTES);
    if (size == 0)
        return ss_fail(err, "%s: is empty; give a trace, a recording, or -- and a command", name);
    *format = SS_TRACE_LBTC;
    if (ss_lbtc_recognise(data, size) || recognise_lines(data, size, format) ||
        ss_champsim_recognise(data, size, format))
        return SS_OK;
    /* Any bytes at all come back from a verbatim copy, so a wrong guess loses nothing. */
    *format = SS_TRACE_CHAMPSIM;
    if (options->verbatim && is_binary(data, size) && ss_champsim_fits(input, size)) {
        ss_warn("%s does not look like a trace; taking it as ChampSim records", name);
        return SS_OK;
    }
    return ss_fail(err,
                   "%s: is not a trace in a format that can be recognised; "
                   "'lbtc compress --from FORMAT' reads an unusual one",
                   name);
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
    if (format == SS_TRACE_LBTC)
        return ss_lbtc_open(input, options, stream, err);
    if (ss_trace_format_is_binary(format)) {
        *stream = ss_champsim_open(input, format == SS_TRACE_CLOUDSUITE, options->verbatim);
    } else {
        struct ss_lines lines;
        ss_lines_from_input(&lines, input);
        if (format == SS_TRACE_TEXT)
            SS_TRY(ss_text_open(&lines, options->verbatim, stream, err));
        else
            *stream = ss_memory_trace_open(&lines, format, options->verbatim);
    }
    (*stream)->trace_format = ss_trace_format_name(format);
    return SS_OK;
}

bool ss_trace_trim_code(struct ss_code *code)
{
    if (SS_MAX(code->n_insns, code->n_accesses / 4) < MAX_KEPT_INSNS)
        return false;
    uint64_t generation = code->generation;
    ss_code_clear(code);
    code->generation = generation + 1;
    return true;
}

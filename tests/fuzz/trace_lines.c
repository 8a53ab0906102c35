/* Recognising a trace, and the parsers of din, xdin, lackey and text. Whatever they accept reads
 * the same after a trip through lbtc. */
#include "support/fuzz.h"

#include <string.h>

/* lbtc keeps only what a text trace's first line says that it has. */
static bool declares_all(const struct ss_buffer *text)
{
    static const char title[] =
        "# lbtc text 1 addresses,branches,registers,classes,sizes,bytes,events\n";
    return strncmp(ss_buffer_text(text), title, strlen(title)) == 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct ss_input *input = ss_input_from_memory("input", data, size);
    struct ss_convert_options own = {0};
    struct ss_error err;
    enum ss_status status =
        ss_trace_recognise(input, &(struct ss_trace_options){0}, &own.format, &err);
    ss_input_close(input);
    if (status != SS_OK || ss_trace_format_is_binary(own.format))
        return 0;

    struct ss_buffer direct = {0}, packed = {0}, back = {0};
    if (convert_bytes(data, size, NULL, own, &direct)) {
        REQUIRE(convert_bytes(data, size, NULL, (struct ss_convert_options){.level = size & 1},
                              &packed));
        REQUIRE(convert_bytes(packed.data, packed.size, NULL, own, &back));
        if (own.format != SS_TRACE_TEXT || declares_all(&direct))
            REQUIRE(same_bytes(&back, direct.data, direct.size));
    }
    ss_buffer_clear(&direct);
    ss_buffer_clear(&packed);
    ss_buffer_clear(&back);
    return 0;
}

/* Any bytes, taken as ChampSim records, come back from lbtc. The first byte picks the layout, the
 * level and the chunk length. */
#include "support/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size-- == 0)
        return 0;
    unsigned choice = *data++;
    enum ss_trace_format format = choice & 1 ? SS_TRACE_CLOUDSUITE : SS_TRACE_CHAMPSIM;
    struct ss_convert_options packing = {.level = choice >> 1 & 1, .chunk_insns = choice & 0xe0};
    struct ss_buffer packed = {0}, back = {0};
    REQUIRE(convert_bytes(data, size, ss_trace_format_name(format), packing, &packed));
    REQUIRE(convert_bytes(packed.data, packed.size, NULL,
                          (struct ss_convert_options){.format = format}, &back));
    REQUIRE(same_bytes(&back, data, size));
    ss_buffer_clear(&packed);
    ss_buffer_clear(&back);
    return 0;
}

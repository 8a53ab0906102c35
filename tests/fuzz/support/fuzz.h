/* What the libFuzzer targets share. A target may refuse its input, and must never crash on it. */
#ifndef SS_TESTS_FUZZ_H
#define SS_TESTS_FUZZ_H

#include "codec/convert.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Stops the fuzzer, which keeps the input. */
#define REQUIRE(condition) ((condition) ? (void)0 : abort())

/* The path of a file that holds `data`, until the next call. */
const char *file_of(const uint8_t *data, size_t size);

/* Adds a trace to `to` in another format. `from` is a format's name, or NULL to recognise it. */
bool convert_bytes(const uint8_t *data, size_t size, const char *from,
                   struct ss_convert_options options, struct ss_buffer *to);

bool same_bytes(const struct ss_buffer *buffer, const void *data, size_t size);

#endif

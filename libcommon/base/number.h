/* Numbers as people write and read them. The locale plays no part. Parsers take the whole text,
 * and leave the value alone if they return false. */
#ifndef SS_BASE_NUMBER_H
#define SS_BASE_NUMBER_H

#include <stdbool.h>
#include <stdint.h>

/* A whole number, not negative: 1200, 1e6, 100K, 2.5M, 1G, 1T (powers of ten). */
bool ss_parse_count(const char *text, uint64_t *value);

/* A size: 64, 32K, 32KB, 1.5MiB, 1G (powers of two). */
bool ss_parse_bytes(const char *text, uint64_t *value);

/* A finite decimal number. */
bool ss_parse_real(const char *text, double *value);

/* 2% or 0.02, from 0 to 1. */
bool ss_parse_fraction(const char *text, double *value);

/* 90, 90s, 15m, 2h, 1d. */
bool ss_parse_seconds(const char *text, double *value);

/* yes/no, true/false, on/off, 1/0, in any case. */
bool ss_parse_switch(const char *text, bool *value);

/* Returned by value, so that `ss_count_text(n).text` can be an argument of printf. */
struct ss_number_text {
    char text[32];
};

struct ss_number_text ss_count_text(uint64_t count);   /* 4.25G, to three digits */
struct ss_number_text ss_bytes_text(uint64_t bytes);   /* 1.5 MB */
struct ss_number_text ss_seconds_text(double seconds); /* 2m05s */

#endif

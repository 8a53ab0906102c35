#include "base/number.h"

#include "base/error.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Long double holds every 64-bit count exactly. No tool calls setlocale, so the point is a point.
 * Gives what follows the number, or NULL. */
static const char *leading_number(const char *text, long double *value)
{
    char *end;
    *value = strtold(text, &end);
    size_t length = (size_t)(end - text);
    if (!length || strspn(text, "+-.0123456789eE") < length || !isfinite((double)*value))
        return NULL;
    return end + strspn(end, " ");
}

/* Takes a K, M, G or T, if there is one. */
static const char *scale(const char *suffix, long double step, long double *value)
{
    static const char letters[] = "KMGT";
    const char *letter = *suffix ? strchr(letters, toupper((unsigned char)*suffix)) : NULL;
    if (!letter)
        return suffix;
    for (const char *c = letters; c <= letter; c++)
        *value *= step;
    return suffix + 1;
}

static bool whole(long double number, uint64_t *value)
{
    long double rounded = roundl(number);
    if (number < 0 || rounded > (long double)UINT64_MAX || fabsl(number - rounded) > 1e-7L)
        return false;
    *value = (uint64_t)rounded;
    return true;
}

bool ss_parse_count(const char *text, uint64_t *value)
{
    size_t digits = strspn(text, "0123456789");
    if (digits && digits < 20 && !text[digits]) {
        *value = strtoull(text, NULL, 10);
        return true;
    }
    long double number;
    const char *rest = leading_number(text, &number);
    return rest && !*scale(rest, 1000, &number) && whole(number, value);
}

bool ss_parse_bytes(const char *text, uint64_t *value)
{
    long double number;
    const char *rest = leading_number(text, &number);
    if (!rest)
        return false;
    rest = scale(rest, 1024, &number);
    return (!*rest || strcasecmp(rest, "B") == 0 || strcasecmp(rest, "iB") == 0) &&
           whole(number, value);
}

bool ss_parse_real(const char *text, double *value)
{
    char *end;
    double number = strtod(text, &end);
    if (end == text || *end || text[strspn(text, "+-.0123456789eE")] || !isfinite(number))
        return false;
    *value = number;
    return true;
}

bool ss_parse_fraction(const char *text, double *value)
{
    long double number;
    const char *rest = leading_number(text, &number);
    if (rest && *rest == '%') {
        number /= 100;
        rest++;
    }
    if (!rest || *rest || number < 0 || number > 1)
        return false;
    *value = (double)number;
    return true;
}

bool ss_parse_seconds(const char *text, double *value)
{
    static const struct {
        const char *suffix;
        double seconds;
    } units[] = {{"", 1}, {"s", 1}, {"m", 60}, {"min", 60}, {"h", 3600}, {"d", 86400}};
    long double number;
    const char *rest = leading_number(text, &number);
    for (size_t i = 0; rest && number >= 0 && i < SS_LENGTH(units); i++) {
        if (strcasecmp(rest, units[i].suffix) == 0) {
            *value = (double)number * units[i].seconds;
            return true;
        }
    }
    return false;
}

bool ss_parse_switch(const char *text, bool *value)
{
    static const char *const words[] = {"no", "yes", "false", "true", "off", "on", "0", "1"};
    for (size_t i = 0; i < SS_LENGTH(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *value = i % 2;
            return true;
        }
    }
    return false;
}

static struct ss_number_text scaled_text(double value, double step, const char *const units[5])
{
    struct ss_number_text out;
    size_t unit = 0;
    for (; value >= 999.5 && unit < 4; unit++)
        value /= step;
    snprintf(out.text, sizeof out.text, "%.3g%s", value, units[unit]);
    return out;
}

struct ss_number_text ss_count_text(uint64_t count)
{
    static const char *const units[] = {"", "K", "M", "G", "T"};
    return scaled_text((double)count, 1000, units);
}

struct ss_number_text ss_bytes_text(uint64_t bytes)
{
    static const char *const units[] = {" bytes", " KB", " MB", " GB", " TB"};
    return scaled_text((double)bytes, 1024, units);
}

struct ss_number_text ss_seconds_text(double seconds)
{
    struct ss_number_text out;
    int all = (int)lround(fmin(seconds, 1e9));
    if (seconds < 9.95)
        snprintf(out.text, sizeof out.text, "%.1fs", seconds);
    else if (all < 60)
        snprintf(out.text, sizeof out.text, "%ds", all);
    else if (all < 3600)
        snprintf(out.text, sizeof out.text, "%dm%02ds", all / 60, all % 60);
    else
        snprintf(out.text, sizeof out.text, "%dh%02dm", all / 3600, all / 60 % 60);
    return out;
}

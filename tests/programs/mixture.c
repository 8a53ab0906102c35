/* mixture MILLIONS [FILE]: runs about that many million instructions, in phases that differ in how
 * they use the caches, the predictor and the divider. FILE, or "-", seeds them. It adds a line to
 * the file $MIXTURE_RUNS, if that is set, and ends with the status $MIXTURE_STATUS. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TABLE_WORDS = 1 << 18 };

static uint64_t table[TABLE_WORDS], state = 1;

static uint64_t draw(void)
{
    return state = state * 6364136223846793005U + 1442695040888963407U;
}

static __attribute__((noinline)) void scatter(uint64_t words)
{
    for (int i = 0; i < 20000; i++)
        table[(draw() >> 32) & (words - 1)] += state;
}

static __attribute__((noinline)) void decide(unsigned odds)
{
    for (int i = 0; i < 30000; i++)
        if (draw() >> 60 < odds)
            ((volatile uint64_t *)table)[i & 63]++;
}

static __attribute__((noinline)) void divide(void)
{
    double x = (double)(draw() >> 40);
    for (int i = 0; i < 25000; i++)
        x = (x + i) / (x + 3);
    table[0] += (uint64_t)x;
}

static int seed_from(const char *path)
{
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "r");
    if (!file) {
        perror(path);
        return 1;
    }
    for (int c; (c = getc(file)) != EOF;)
        state = draw() + (uint64_t)c;
    return fclose(file);
}

int main(int argc, char **argv)
{
    const char *runs = getenv("MIXTURE_RUNS"), *status = getenv("MIXTURE_STATUS");
    FILE *log = runs ? fopen(runs, "a") : NULL;
    if (log) {
        fputs("ran\n", log);
        fclose(log);
    }
    if (argc < 2 || (argc > 2 && seed_from(argv[2])))
        return 1;
    for (long round = 2 * strtol(argv[1], NULL, 10); round > 0; round--) {
        scatter(TABLE_WORDS >> (draw() >> 62));
        decide((unsigned)(draw() >> 61));
        divide();
    }
    printf("sum %llu\n", (unsigned long long)table[0]);
    return status ? (int)strtol(status, NULL, 10) : 0;
}

/* A 32 KB direct-mapped data cache, fed from a trace.
 *   cc read-trace.c $(pkg-config --cflags --libs lbtc) -o read-trace
 *   ./read-trace TRACE [INSTRUCTIONS_TO_SKIP] */
#include <inttypes.h>
#include <simsample/lbtc.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
    static uint64_t lines[512];
    uint64_t n_insns = 0, n_accesses = 0, n_misses = 0;
    struct lbtc_reader *trace = lbtc_open(argc > 1 ? argv[1] : "-", 0);
    if (argc > 2)
        lbtc_skip(trace, strtoull(argv[2], NULL, 10));

    for (const struct lbtc_insn *insn; (insn = lbtc_next(trace)); n_insns++) {
        for (int i = 0; i < insn->n_accesses; i++, n_accesses++) {
            uint64_t line = insn->accesses[i].address / 64;
            n_misses += lines[line % 512] != line;
            lines[line % 512] = line;
        }
    }

    const char *error = lbtc_error(trace);
    if (error)
        fprintf(stderr, "%s\n", error);
    else
        printf("%" PRIu64 " instructions, %" PRIu64 " accesses, %" PRIu64 " misses\n", n_insns,
               n_accesses, n_misses);
    lbtc_close(trace);
    return error ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* list_trace text|champsim FILE [READ SKIP]: prints a trace through liblbtc, in the columns of
 * lbtc's text form or as ChampSim records. After READ instructions it skips SKIP. */
#include <inttypes.h>
#include <simsample/lbtc.h>
#include <stdio.h>
#include <stdlib.h>

static void print_text(const struct lbtc_insn *insn)
{
    printf("%" PRIu64 "\t%" PRIu32 "\t0x%" PRIx64 "\t%d\t%d\t%s", insn->position, insn->thread,
           insn->pc, insn->length_bytes, insn->taken, insn->n_accesses ? "" : "-");
    for (int i = 0; i < insn->n_accesses; i++)
        printf("%s%c%d:0x%" PRIx64, i ? "," : "", insn->accesses[i].is_store ? 'w' : 'r',
               insn->accesses[i].size_bytes, insn->accesses[i].address);
    printf("\t%s", insn->bytes ? "" : "-");
    for (int i = 0; insn->bytes && i < insn->length_bytes; i++)
        printf("%02x", insn->bytes[i]);
    printf("\n");
}

int main(int argc, char **argv)
{
    struct lbtc_reader *reader = lbtc_open(argv[2], 2);
    uint64_t n_before = argc > 4 ? strtoull(argv[3], NULL, 10) : UINT64_MAX;
    fprintf(stderr, "%" PRIu64 " %u\n", lbtc_length(reader), lbtc_content(reader));
    for (const struct lbtc_insn *insn; (insn = lbtc_next(reader));) {
        char record[LBTC_CHAMPSIM_RECORD_BYTES];
        if (*argv[1] == 't')
            print_text(insn);
        else if (lbtc_champsim_record(reader, record))
            fwrite(record, sizeof record, 1, stdout);
        if (--n_before == 0)
            lbtc_skip(reader, strtoull(argv[4], NULL, 10));
    }
    bool failed = lbtc_error(reader);
    lbtc_close(reader);
    return failed;
}

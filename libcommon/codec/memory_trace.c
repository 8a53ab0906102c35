#include "codec/memory_trace.h"

#include "codec/verbatim.h"

#include <string.h>

/* Dinero's numbers, and lackey's load and store of one place. */
enum type { READ, WRITE, FETCH, MISCELLANEOUS, COPY_BACK, INVALIDATE, MODIFY };

/* Each format's letter for each type, in lower case. */
static const char din_letters[] = "012345", xdin_letters[] = "rwimcv", lackey_letters[] = "lsi   m";

enum { N_MARKS = SS_MAX_INSN_BYTES, DIN_SIZE_BYTES = 4 };

struct reference {
    enum type type;
    uint64_t address, size_bytes;
};

static bool parse_reference(char *text, enum ss_trace_format format, struct reference *reference)
{
    const char *letters = format == SS_TRACE_DIN    ? din_letters
                          : format == SS_TRACE_XDIN ? xdin_letters
                                                    : lackey_letters;
    char *word = ss_next_word(&text, " \t");
    const char *letter = word && !word[1] ? strchr(letters, *ss_lower(word)) : NULL;
    if (!letter)
        return false;
    *reference = (struct reference){.type = (enum type)(letter - letters)};
    if (format == SS_TRACE_LACKEY)
        return ss_parse_hex(ss_next_word(&text, ", \t"), &reference->address) &&
               ss_parse_decimal(ss_next_word(&text, " \t"), UINT64_MAX, &reference->size_bytes) &&
               !*text;
    return ss_parse_hex(ss_next_word(&text, " \t"), &reference->address) &&
           (format == SS_TRACE_DIN ||
            ss_parse_hex(ss_next_word(&text, " \t"), &reference->size_bytes));
}

static bool is_valgrind_message(const char *line)
{
    size_t digits = strspn(line + (line[0] && line[1] ? 2 : 0), "0123456789");
    return (strncmp(line, "==", 2) == 0 || strncmp(line, "--", 2) == 0) && digits &&
           strncmp(line + 2 + digits, line, 2) == 0;
}

bool ss_memory_trace_recognise(char *line, enum ss_trace_format *format)
{
    struct reference reference;
    bool is_din = *line >= '0' && *line <= '9';
    bool from_valgrind = is_valgrind_message(line);
    *format = is_din                               ? SS_TRACE_DIN
              : from_valgrind || strchr(line, ',') ? SS_TRACE_LACKEY
                                                   : SS_TRACE_XDIN;
    return from_valgrind || parse_reference(line, *format, &reference);
}

static bool is_unfetched(const struct ss_insn *insn)
{
    return insn->has_bytes == SS_BYTES_DIN && insn->bytes[0];
}

/* One more than the type that access `i` was given in its file, or 0 if nothing is noted. */
static unsigned mark_of(const struct ss_insn *insn, unsigned i)
{
    return insn->has_bytes == SS_BYTES_DIN && i < N_MARKS ? insn->bytes[1 + i] : 0;
}

/* Whether access `i` writes what the one before it read. */
static bool modifies(const struct ss_access *accesses, const uint64_t *addresses, unsigned i,
                     struct ss_access access, uint64_t address)
{
    return i > 0 && access.is_store && !accesses[i - 1].is_store && addresses[i - 1] == address &&
           accesses[i - 1].size_bytes == access.size_bytes;
}

/* A reference with no fetch to hang on gets an instruction of its own, at address 0. */
static void add_unfetched_insn(struct ss_line_reader *reader)
{
    ss_line_add_insn(reader, &(struct ss_insn){.has_bytes = SS_BYTES_DIN, .bytes = {1}}, false);
}

/* An access is marked with its type wherever a writer would not give it back as it was. */
static void add_data(struct ss_line_reader *reader, enum ss_trace_format format,
                     struct reference reference)
{
    const struct ss_access *accesses;
    const uint64_t *addresses;
    struct ss_insn *insn = ss_line_last_insn(reader, &accesses, &addresses);
    struct ss_access access = {(uint16_t)reference.size_bytes, reference.type == WRITE};
    bool marked = (reference.type > WRITE && reference.type != MODIFY) || reference.address == 0 ||
                  (format == SS_TRACE_LACKEY && insn &&
                   modifies(accesses, addresses, insn->n_accesses, access, reference.address));
    if (!insn || is_unfetched(insn) || insn->n_accesses + 2 > (marked ? N_MARKS : UINT8_MAX)) {
        add_unfetched_insn(reader);
        insn = ss_line_last_insn(reader, &accesses, &addresses);
    }
    if (marked) {
        insn->has_bytes = SS_BYTES_DIN;
        insn->bytes[1 + insn->n_accesses] = (uint8_t)(1 + reference.type);
    }
    ss_line_add_access(reader, access, reference.address);
    if (reference.type == MODIFY)
        ss_line_add_access(reader, (struct ss_access){access.size_bytes, true}, reference.address);
}

static enum ss_status parse_line(struct ss_line_reader *reader, struct ss_lines *lines,
                                 enum ss_trace_format format, const char *expected,
                                 struct ss_error *err)
{
    struct reference reference;
    if (*lines->text == '#')
        return SS_OK;
    if (!parse_reference(lines->text, format, &reference))
        return ss_fail_at(err, lines->name, lines->number, "not a %s line; expected %s",
                          ss_trace_format_name(format), expected);
    unsigned most = reference.type == FETCH ? UINT8_MAX : UINT16_MAX;
    if (reference.size_bytes > most)
        return ss_fail_at(err, lines->name, lines->number,
                          "the size is above the limit of %u bytes", most);
    if (reference.type == FETCH)
        ss_line_add_insn(reader,
                         &(struct ss_insn){.pc = reference.address,
                                           .length_bytes = (uint8_t)reference.size_bytes},
                         false);
    else
        add_data(reader, format, reference);
    return SS_OK;
}

static enum ss_status parse_din(struct ss_line_reader *reader, struct ss_lines *lines,
                                struct ss_error *err)
{
    return parse_line(reader, lines, SS_TRACE_DIN, "a type from 0 to 5 and a hexadecimal address",
                      err);
}

static enum ss_status parse_xdin(struct ss_line_reader *reader, struct ss_lines *lines,
                                 struct ss_error *err)
{
    return parse_line(reader, lines, SS_TRACE_XDIN,
                      "r, w, i, m, c or v, then a hexadecimal address and size", err);
}

static enum ss_status parse_lackey(struct ss_line_reader *reader, struct ss_lines *lines,
                                   struct ss_error *err)
{
    if (is_valgrind_message(lines->text) || strncmp(lines->text, "SB ", 3) == 0)
        return SS_OK;
    return parse_line(reader, lines, SS_TRACE_LACKEY,
                      "I, L, S or M, then ADDRESS,SIZE (valgrind --log-file keeps the program's "
                      "own output apart)",
                      err);
}

struct ss_stream *ss_memory_trace_open(struct ss_lines *lines, enum ss_trace_format format,
                                       bool verbatim)
{
    if (format == SS_TRACE_DIN)
        return ss_line_reader_open(lines, SS_HAS_ADDRESSES, verbatim, parse_din);
    return ss_line_reader_open(lines, SS_HAS_ADDRESSES | SS_HAS_SIZES, verbatim,
                               format == SS_TRACE_XDIN ? parse_xdin : parse_lackey);
}

static char *put_reference(char *text, enum ss_trace_format format, struct reference reference)
{
    static const char *const lackey_starts[] = {" L ", " S ", "I  ", " L ", " L ", " L ", " M "};
    if (format == SS_TRACE_LACKEY) {
        text = ss_put_hex(stpcpy(text, lackey_starts[reference.type]), reference.address, 8);
        text = ss_put_decimal(stpcpy(text, ","), reference.size_bytes);
        return stpcpy(text, "\n");
    }
    *text++ = (format == SS_TRACE_DIN ? din_letters : xdin_letters)[reference.type];
    text = ss_put_hex(stpcpy(text, " "), reference.address, 1);
    if (format == SS_TRACE_XDIN)
        text = ss_put_hex(stpcpy(text, " "), reference.size_bytes, 1);
    return stpcpy(text, "\n");
}

static char *put_references(char *text, enum ss_trace_format format, const struct ss_insn_run *run)
{
    const struct ss_insn *insn = run->insn;
    uint64_t unknown_bytes = run->has_sizes ? 0 : DIN_SIZE_BYTES;
    if (!is_unfetched(insn))
        text = put_reference(
            text, format, (struct reference){FETCH, insn->pc, insn->length_bytes + unknown_bytes});
    for (unsigned i = 0; i < run->n_accesses; i++) {
        struct reference reference = {run->accesses[i].is_store ? WRITE : READ, run->addresses[i],
                                      run->accesses[i].size_bytes + unknown_bytes};
        unsigned mark = mark_of(insn, i);
        bool is_pair = i + 1 < run->n_accesses && !mark_of(insn, i + 1) &&
                       modifies(run->accesses, run->addresses, i + 1, run->accesses[i + 1],
                                run->addresses[i + 1]);
        if (!mark && !reference.address)
            continue; /* it was masked off */
        if (mark && mark <= MODIFY)
            reference.type = mark - 1;
        if (is_pair && format == SS_TRACE_LACKEY) {
            reference.type = MODIFY;
            i++;
        }
        text = put_reference(text, format, reference);
    }
    return text;
}

static char *put_din(char *text, const struct ss_insn_run *run)
{
    return put_references(text, SS_TRACE_DIN, run);
}

static char *put_xdin(char *text, const struct ss_insn_run *run)
{
    return put_references(text, SS_TRACE_XDIN, run);
}

static char *put_lackey(char *text, const struct ss_insn_run *run)
{
    return put_references(text, SS_TRACE_LACKEY, run);
}

const struct ss_line_format ss_din_format = {put_din, NULL}, ss_xdin_format = {put_xdin, NULL},
                            ss_lackey_format = {put_lackey, NULL};

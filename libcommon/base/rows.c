#include "base/rows.h"

#include "base/lines.h"
#include "base/number.h"
#include "base/table.h"

#include <string.h>
#include <strings.h>

/* In order of preference. A space stands for any run of blanks. */
static const char SEPARATORS[] = "\t;,| ";

enum { MAX_TITLE_LINES = 1000 };

struct ss_rows {
    struct ss_lines lines;
    struct ss_strings required, names;
    char separator;
    int n_fields;                    /* in the latest header */
    int field_of[SS_MAX_COLUMNS];    /* by column; -1 if the latest header lacks it */
    struct ss_buffer copy;           /* of the line, cut into cells */
    char *cells[SS_MAX_COLUMNS + 1]; /* one more, to notice too many */
    int n_cells;
    bool open_quote;
    bool read_ahead; /* the first row, read while making sure of the header, is still to be given */
    bool ended;
};

/* Unquotes in place the cell that starts at a quote, and gives what follows it. */
static char *unquote(struct ss_rows *rows, char *cell)
{
    char *from = cell + 1, *to = cell;
    while (*from && (*from != '"' || from[1] == '"')) {
        from += *from == '"';
        *to++ = *from++;
    }
    rows->open_quote = !*from;
    *to = 0;
    return from + !rows->open_quote;
}

static void split(struct ss_rows *rows, const char *line, char separator)
{
    const char one[] = {separator, 0};
    const char *stops = separator == ' ' ? " \t" : one;
    const char *blanks = separator == '\t' ? " " : " \t";
    rows->copy.size = 0;
    ss_buffer_add(&rows->copy, line, strlen(line));
    rows->n_cells = 0;
    rows->open_quote = false;

    char *at = (char *)rows->copy.data;
    for (bool more = true; more && rows->n_cells <= SS_MAX_COLUMNS;) {
        at += strspn(at, blanks);
        if (separator == ' ' && !*at)
            break;
        char *cell = at;
        bool quoted = *at == '"';
        if (quoted) {
            at = unquote(rows, at);
            at += strspn(at, separator == ' ' ? "" : blanks);
            rows->open_quote |= strcspn(at, stops) > 0;
        }
        at += strcspn(at, stops);
        more = *at;
        *at = 0;
        at += more;
        cell = quoted ? cell : ss_trim(cell);
        rows->cells[rows->n_cells++] = cell + (*cell == '\'' && ss_looks_like_formula(cell + 1));
    }
    while (rows->n_cells && !*rows->cells[rows->n_cells - 1])
        rows->n_cells--;
}

static bool has_required_cells(const struct ss_rows *rows)
{
    for (size_t r = 0; r < rows->required.count; r++) {
        int cell = 0;
        while (cell < rows->n_cells && strcasecmp(rows->cells[cell], rows->required.items[r]) != 0)
            cell++;
        if (cell == rows->n_cells)
            return false;
    }
    return true;
}

/* If so, the cells are the header's, and the separator is set. */
static bool is_header(struct ss_rows *rows, const char *line)
{
    if (!rows->required.count && rows->separator)
        return false;
    if (rows->required.count && !strcasestr(line, rows->required.items[0]))
        return false;
    for (const char *separator = SEPARATORS; *separator; separator++) {
        if (*separator != ' ' && !strchr(line, *separator))
            continue;
        split(rows, line, *separator);
        if (has_required_cells(rows)) {
            rows->separator = *separator;
            return true;
        }
    }
    return false;
}

/* In place: "Stratum Units" becomes "stratum_units". */
static char *plain_name(char *name)
{
    for (char *blank = name; (blank = strchr(blank, ' '));)
        *blank = '_';
    return ss_lower(name);
}

/* Until the first row, a later header replaces the columns: the earlier one was a title. */
static enum ss_status take_header(struct ss_rows *rows, bool replace, struct ss_error *err)
{
    if (rows->n_cells > SS_MAX_COLUMNS)
        return ss_rows_fail(rows, err, "more than %d columns; is it the right file?",
                            SS_MAX_COLUMNS);
    if (replace)
        ss_strings_clear(&rows->names);
    memset(rows->field_of, -1, sizeof rows->field_of);
    rows->n_fields = rows->n_cells;
    for (int field = 0; field < rows->n_fields; field++) {
        const char *name = plain_name(rows->cells[field]);
        int column = ss_rows_column(rows, name);
        if (column != SS_NO_COLUMN && rows->field_of[column] >= 0)
            return ss_rows_fail(rows, err, "two columns are named '%.60s'; remove one", name);
        if (column == SS_NO_COLUMN && replace && *name) {
            column = (int)rows->names.count;
            ss_strings_add(&rows->names, name);
        }
        if (column != SS_NO_COLUMN)
            rows->field_of[column] = field;
    }
    return SS_OK;
}

/* A row that starts with a spreadsheet's error value is no comment: dropping it would lose data. */
static bool is_comment(const char *line)
{
    static const char *const errors[] = {"#DIV/0!", "#N/A",  "#NAME?", "#NULL!",
                                         "#NUM!",   "#REF!", "#VALUE!"};
    line += strspn(line, " \t");
    for (size_t i = 0; *line == '#' && i < SS_LENGTH(errors); i++)
        if (strncmp(line, errors[i], strlen(errors[i])) == 0)
            return false;
    return *line == '#';
}

/* Blank lines, rows of empty cells, rules under a header, and comments. */
static bool is_filler(const char *line)
{
    return !line[strspn(line, " \t,;|\"-=+:\x1a")] || is_comment(line);
}

/* Whether the line is prose, such as the title of a second file joined to the first. */
static bool is_stray(const struct ss_rows *rows)
{
    if (rows->n_cells == rows->n_fields)
        return false;
    const char *first = rows->n_cells ? rows->cells[0] : "";
    return (rows->n_cells == 1 || rows->separator == ' ') && (*first < '0' || *first > '9');
}

static enum ss_status check_cells(const struct ss_rows *rows, struct ss_error *err)
{
    if (rows->open_quote)
        return ss_rows_fail(rows, err, "a quote is not closed at the end of its cell; mend it");
    /* With spaces, a missing cell would shift the others. */
    if (rows->n_cells > rows->n_fields ||
        (rows->separator == ' ' && rows->n_cells < rows->n_fields))
        return ss_rows_fail(rows, err,
                            "%d cells under a header of %d; mend the row, or quote any cell that "
                            "holds the separator",
                            rows->n_cells, rows->n_fields);
    return SS_OK;
}

static enum ss_status no_header(const struct ss_rows *rows, struct ss_error *err)
{
    struct ss_buffer wanted = {0};
    for (size_t i = 0; i < rows->required.count; i++)
        ss_buffer_printf(&wanted, "%s%s", i ? ", " : "", rows->required.items[i]);
    ss_error_set_at(err, rows->lines.name, rows->lines.number > 0,
                    "%s; it needs a header line with the columns %s",
                    rows->lines.number ? "no header found" : "the file is empty",
                    ss_buffer_text(&wanted));
    ss_buffer_clear(&wanted);
    return SS_FAILED;
}

static enum ss_status read_row(struct ss_rows *rows, bool first, struct ss_error *err)
{
    uint64_t stray_line = 0, titles = 0;
    enum ss_status status;
    while ((status = ss_lines_next(&rows->lines, err)) == SS_OK) {
        const char *line = rows->lines.text;
        if (is_filler(line))
            continue;
        if (is_header(rows, line)) {
            SS_TRY(take_header(rows, first, err));
            stray_line = 0;
        } else if (!rows->separator) {
            if (++titles > MAX_TITLE_LINES)
                break;
        } else {
            split(rows, line, rows->separator);
            if (!is_stray(rows))
                break;
            stray_line = stray_line ? stray_line : rows->lines.number;
        }
    }
    if (status == SS_FAILED)
        return status;
    if (!rows->separator)
        return no_header(rows, err);
    if (stray_line)
        return ss_fail_at(err, rows->lines.name, stray_line,
                          "the line does not fit the header's %d columns; mend it, or start it "
                          "with # if it is a comment",
                          rows->n_fields);
    return status == SS_OK ? check_cells(rows, err) : status;
}

enum ss_status ss_rows_from_input(struct ss_input *input, const char *const *required,
                                  struct ss_rows **rows, struct ss_error *err)
{
    struct ss_rows *opened = SS_NEW(struct ss_rows, 1);
    ss_lines_from_input(&opened->lines, input);
    for (; *required; required++)
        ss_strings_add(&opened->required, *required);
    enum ss_status status = read_row(opened, true, err);
    opened->read_ahead = status == SS_OK;
    opened->ended = status == SS_END;
    *rows = status == SS_FAILED ? NULL : opened;
    if (!*rows)
        ss_rows_close(opened);
    return ss_end_is_ok(status);
}

enum ss_status ss_rows_open(const char *path, const char *const *required, struct ss_rows **rows,
                            struct ss_error *err)
{
    struct ss_input *input;
    *rows = NULL;
    SS_TRY(ss_input_open(path, &input, err));
    return ss_rows_from_input(input, required, rows, err);
}

enum ss_status ss_rows_next(struct ss_rows *rows, struct ss_error *err)
{
    if (rows->read_ahead) {
        rows->read_ahead = false;
        return SS_OK;
    }
    return rows->ended ? SS_END : read_row(rows, false, err);
}

int ss_rows_n_columns(const struct ss_rows *rows)
{
    return (int)rows->names.count;
}

const char *ss_rows_column_name(const struct ss_rows *rows, int column)
{
    return rows->names.items[column];
}

int ss_rows_column(const struct ss_rows *rows, const char *name)
{
    return (int)ss_strings_find(&rows->names, name);
}

const char *ss_rows_text(const struct ss_rows *rows, int column)
{
    int field = column == SS_NO_COLUMN ? -1 : rows->field_of[column];
    return field >= 0 && field < rows->n_cells ? rows->cells[field] : "";
}

/* How many groups of thousands `mark` sets off in `text`, or 0 if it cannot be doing that. */
static int thousands_groups(const char *text, char mark)
{
    text += *text == '-';
    size_t digits = strspn(text, "0123456789");
    int groups = 0;
    if (digits < 1 || digits > 3 || *text == '0')
        return 0;
    for (text += digits; *text == mark; text += 4, groups++)
        if (strspn(text + 1, "0123456789") != 3)
            return 0;
    return !*text || *text == (mark == ',' ? '.' : ',') ? groups : 0;
}

/* Rewrites a number without grouping and with a decimal point. False if it reads two ways: "1,234"
 * between tabs, or a count of "1.000" where the comma may be the decimal mark. */
static bool plain_number(const char *text, char separator, bool is_count, char *plain)
{
    int commas = thousands_groups(text, ','), points = thousands_groups(text, '.');
    bool both = strchr(text, ',') && strchr(text, '.');
    char grouping = 0;
    if (commas > 1 || (commas && (both || separator == ',')))
        grouping = ',';
    else if (points > 1 || (points && both))
        grouping = '.';
    else if ((commas && (is_count || separator != ';')) || (points && is_count && separator != ','))
        return false;
    for (; *text; text++)
        if (*text != grouping)
            *plain++ = *text == ',' ? '.' : *text;
    *plain = 0;
    return true;
}

static enum ss_status read_number(const struct ss_rows *rows, int column, uint64_t *count,
                                  double *real, struct ss_error *err)
{
    const char *text = ss_rows_text(rows, column);
    const char *name = column == SS_NO_COLUMN ? "a column" : rows->names.items[column];
    char plain[128] = "";
    if (!*text)
        return ss_rows_fail(rows, err, "%.60s has no value; fill it in or remove the row", name);
    if (strlen(text) < sizeof plain && !plain_number(text, rows->separator, count, plain))
        return ss_rows_fail(rows, err,
                            "%.60s is '%s', which could be a decimal or thousands; save the "
                            "numbers without grouping, and decimals with a point",
                            name, text);
    if (count ? ss_parse_count(plain, count) : ss_parse_real(plain, real))
        return SS_OK;
    return ss_rows_fail(rows, err, "%.60s is '%.60s'; it must be %s", name, text,
                        count ? "a whole number, 0 or more" : "a finite number");
}

enum ss_status ss_rows_count(const struct ss_rows *rows, int column, uint64_t *value,
                             struct ss_error *err)
{
    return read_number(rows, column, value, NULL, err);
}

enum ss_status ss_rows_real(const struct ss_rows *rows, int column, double *value,
                            struct ss_error *err)
{
    return read_number(rows, column, NULL, value, err);
}

const char *ss_rows_name(const struct ss_rows *rows)
{
    return rows->lines.name;
}

uint64_t ss_rows_line(const struct ss_rows *rows)
{
    return rows->lines.number;
}

void ss_rows_close(struct ss_rows *rows)
{
    if (!rows)
        return;
    ss_lines_close(&rows->lines);
    ss_strings_clear(&rows->required);
    ss_strings_clear(&rows->names);
    ss_buffer_clear(&rows->copy);
    free(rows);
}

#include "catalog/query.h"

#include "base/table.h"

#include <math.h>
#include <sqlite3.h>
#include <string.h>

static const char *advice(int code)
{
    switch (code & 0xff) {
    case SQLITE_FULL:
    case SQLITE_IOERR:
        return "; see that the disk has room, and run the command again";
    case SQLITE_BUSY:
        return "; end the transaction that another program has open, and run the command again";
    case SQLITE_NOTADB:
        return "; name a catalog with -d";
    case SQLITE_CORRUPT:
        return "; restore it from a copy, or try sqlite3's .recover";
    case SQLITE_READONLY:
    case SQLITE_CANTOPEN:
        return "; see that you may write to it and to its folder";
    default:
        return "";
    }
}

void ss_catalog_fail(struct ss_catalog *catalog, const struct ss_error *err)
{
    if (!catalog->failed)
        catalog->failure = *err;
    catalog->failed = true;
}

static void note_result(struct ss_catalog *catalog, int code)
{
    struct ss_error err;
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE)
        return;
    ss_error_set(&err, "%s: %s%s", catalog->path, sqlite3_errmsg(catalog->db), advice(code));
    ss_catalog_fail(catalog, &err);
}

static int bind(sqlite3_stmt *statement, int index, const struct ss_value *value)
{
    if (value->type == SS_VALUE_INT)
        return sqlite3_bind_int64(statement, index, value->integer);
    if (value->type == SS_VALUE_REAL && isfinite(value->real))
        return sqlite3_bind_double(statement, index, value->real);
    if (value->type == SS_VALUE_TEXT && value->text)
        return sqlite3_bind_text(statement, index, value->text, -1,
                                 SQLITE_TRANSIENT); // NOLINT(performance-no-int-to-ptr)
    return sqlite3_bind_null(statement, index);
}

struct ss_query ss_query_start(struct ss_catalog *catalog, const char *sql,
                               const struct ss_value *values)
{
    struct ss_query query = {.catalog = catalog};
    if (!catalog->failed)
        note_result(catalog, sqlite3_prepare_v2(catalog->db, sql, -1, &query.statement, NULL));
    for (int i = 0; query.statement && values[i].type != SS_VALUE_END; i++)
        note_result(catalog, bind(query.statement, i + 1, &values[i]));
    return query;
}

bool ss_query_next(struct ss_query *query)
{
    if (query->statement && !query->catalog->failed) {
        int code = sqlite3_step(query->statement);
        if (code == SQLITE_ROW)
            return true;
        note_result(query->catalog, code);
    }
    ss_query_end(query);
    return false;
}

void ss_query_end(struct ss_query *query)
{
    sqlite3_finalize(query->statement);
    query->statement = NULL;
}

int64_t ss_query_int(const struct ss_query *query, int column)
{
    return sqlite3_column_int64(query->statement, column);
}

double ss_query_real(const struct ss_query *query, int column)
{
    return sqlite3_column_type(query->statement, column) == SQLITE_NULL
               ? NAN
               : sqlite3_column_double(query->statement, column);
}

const char *ss_query_text(const struct ss_query *query, int column)
{
    return (const char *)sqlite3_column_text(query->statement, column);
}

int64_t ss_query_first_int(struct ss_query query)
{
    int64_t first = ss_query_next(&query) ? ss_query_int(&query, 0) : 0;
    while (ss_query_next(&query))
        continue;
    return first;
}

char *ss_query_first_text(struct ss_query query)
{
    const char *cell = ss_query_next(&query) ? ss_query_text(&query, 0) : NULL;
    char *first = cell ? ss_strdup(cell) : NULL;
    while (ss_query_next(&query))
        continue;
    return first;
}

static void add_cell(const struct ss_query *query, int column, struct ss_table *table)
{
    int type = sqlite3_column_type(query->statement, column);
    if (type == SQLITE_INTEGER && ss_query_int(query, column) >= 0)
        ss_table_count(table, (uint64_t)ss_query_int(query, column));
    else if (type == SQLITE_INTEGER || type == SQLITE_FLOAT)
        ss_table_real(table, ss_query_real(query, column));
    else
        ss_table_text(table, ss_query_text(query, column));
}

enum ss_status ss_query_write(struct ss_query query, const char *path, bool json,
                              struct ss_error *err)
{
    struct ss_table *table;
    enum ss_status status;
    int n_columns = sqlite3_column_count(query.statement);
    SS_CHECK(ss_table_open(path, json, "", &table, err));
    for (int i = 0; i < n_columns; i++)
        ss_table_column(table, sqlite3_column_name(query.statement, i));
    while (ss_query_next(&query))
        for (int i = 0; i < n_columns; i++)
            add_cell(&query, i, table);
    SS_CHECK(ss_catalog_check(query.catalog, err));
    status = ss_table_commit(table, err);
done:
    ss_query_end(&query);
    ss_table_close(table);
    return status;
}

void ss_sql_script(struct ss_catalog *catalog, const char *sql)
{
    if (!catalog->failed)
        note_result(catalog, sqlite3_exec(catalog->db, sql, NULL, NULL, NULL));
}

void ss_catalog_begin(struct ss_catalog *catalog)
{
    ss_sql_script(catalog, "BEGIN IMMEDIATE");
}

enum ss_status ss_catalog_commit(struct ss_catalog *catalog, struct ss_error *err)
{
    ss_sql_script(catalog, "COMMIT");
    return ss_catalog_check(catalog, err);
}

enum ss_status ss_catalog_check(struct ss_catalog *catalog, struct ss_error *err)
{
    if (!catalog->failed)
        return SS_OK;
    if (catalog->db && !sqlite3_get_autocommit(catalog->db))
        sqlite3_exec(catalog->db, "ROLLBACK", NULL, NULL, NULL);
    catalog->failed = false;
    *err = catalog->failure;
    return SS_FAILED;
}

/* Statements with bound values, so that users' text is never SQL:
 *
 *     struct ss_query query = ss_query(catalog, "SELECT id FROM t WHERE name = ?", SS_TEXT(name));
 *     while (ss_query_next(&query))
 *         ... ss_query_int(&query, 0) ...
 *     SS_TRY(ss_catalog_check(catalog, err));
 *
 * The first failure is remembered, and later statements do nothing until a check or a commit has
 * reported it. */
#ifndef SS_CATALOG_QUERY_H
#define SS_CATALOG_QUERY_H

#include "catalog/catalog.h"

enum ss_value_type { SS_VALUE_END, SS_VALUE_NULL, SS_VALUE_INT, SS_VALUE_REAL, SS_VALUE_TEXT };

struct ss_value {
    enum ss_value_type type;
    int64_t integer;
    double real;
    const char *text;
};

#define SS_INT(x) ((struct ss_value){.type = SS_VALUE_INT, .integer = (int64_t)(x)})
/* These three are NULL for an id of 0, NAN and a null pointer. */
#define SS_ID(x) ((struct ss_value){.type = (x) ? SS_VALUE_INT : SS_VALUE_NULL, .integer = (x)})
#define SS_REAL(x) ((struct ss_value){.type = SS_VALUE_REAL, .real = (x)})
#define SS_TEXT(x) ((struct ss_value){.type = SS_VALUE_TEXT, .text = (x)})

struct sqlite3_stmt;

struct ss_query {
    struct ss_catalog *catalog;
    struct sqlite3_stmt *statement;
};

struct ss_query ss_query_start(struct ss_catalog *catalog, const char *sql,
                               const struct ss_value *values);

/* ss_query(catalog, sql, values...) */
#define ss_query(catalog, ...) SS_QUERY_(catalog, __VA_ARGS__, {.type = SS_VALUE_END})
#define SS_QUERY_(catalog, sql, ...)                                                               \
    ss_query_start(catalog, sql, (const struct ss_value[]){__VA_ARGS__})

/* False after the last row or a failure, and then the query has ended. */
bool ss_query_next(struct ss_query *query);

/* Ends a query before its last row. Ending it twice is harmless. */
void ss_query_end(struct ss_query *query);

/* NULL gives 0, NAN and a null pointer. Text lasts until the next row. */
int64_t ss_query_int(const struct ss_query *query, int column);
double ss_query_real(const struct ss_query *query, int column);
const char *ss_query_text(const struct ss_query *query, int column);

/* Runs a query to its end. The result is the first cell, or else 0 or NULL; free the text. */
int64_t ss_query_first_int(struct ss_query query);
char *ss_query_first_text(struct ss_query query);
#define ss_sql(...) ss_query_first_int(ss_query(__VA_ARGS__))
#define ss_sql_text(...) ss_query_first_text(ss_query(__VA_ARGS__))

/* Writes a query's rows as a table, under its columns' names. `path` as for ss_table_open. */
SS_MUST_USE enum ss_status ss_query_write(struct ss_query query, const char *path, bool json,
                                          struct ss_error *err);

/* Runs several statements that have no values. */
void ss_sql_script(struct ss_catalog *catalog, const char *sql);

/* Waits to be the only writer. Keep it short: every other command waits in turn. */
void ss_catalog_begin(struct ss_catalog *catalog);

/* Rolls back if anything has failed. */
SS_MUST_USE enum ss_status ss_catalog_commit(struct ss_catalog *catalog, struct ss_error *err);

/* Reports and forgets a failure, rolling back any transaction. */
SS_MUST_USE enum ss_status ss_catalog_check(struct ss_catalog *catalog, struct ss_error *err);

/* Remembers a failure from outside SQLite, as if a statement had failed. */
void ss_catalog_fail(struct ss_catalog *catalog, const struct ss_error *err);

#endif

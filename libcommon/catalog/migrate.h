/* Brings a catalog to this release's schema. */
#ifndef SS_CATALOG_MIGRATE_H
#define SS_CATALOG_MIGRATE_H

#include "catalog/catalog.h"

/* All of the steps happen, or none. Refuses a database that is not a catalog or is from a later
 * release, and an empty one unless `may_create`. */
SS_MUST_USE enum ss_status ss_catalog_migrate(struct ss_catalog *catalog, bool may_create,
                                              struct ss_error *err);

#endif

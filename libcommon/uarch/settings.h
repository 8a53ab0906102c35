/* The keys of a config. Only this folder needs these; others use config.h. */
#ifndef SS_UARCH_SETTINGS_H
#define SS_UARCH_SETTINGS_H

#include "uarch/config.h"

/* Whether a section describes an outside simulator, and so is not the core model's to check. */
bool ss_section_is_outside(const char *section);

/* Checks each key and its value alone. A value with a comma passes, since it may be a sweep. */
SS_MUST_USE enum ss_status ss_settings_check_each(const struct ss_ini *ini, struct ss_error *err);

/* Fails with the setting's file, line, name and value before the cause. */
SS_MUST_USE enum ss_status ss_setting_fail(const struct ss_ini *ini,
                                           const struct ss_setting *setting, struct ss_error *err,
                                           const char *format, ...) SS_PRINTF(4);

/* Works out each level's sets, and checks the settings against each other. */
SS_MUST_USE enum ss_status ss_config_complete(const struct ss_ini *ini, struct ss_config *config,
                                              struct ss_error *err);

#endif

/* The option tables as text. Only options.c calls these. */
#ifndef SS_BASE_HELP_H
#define SS_BASE_HELP_H

#include "base/options.h"

/* `command` is NULL for the tool as a whole. */
void ss_print_help(const struct ss_tool *tool, const struct ss_command *command);

/* The option lists of the manual, in mdoc. */
void ss_print_manual(const struct ss_tool *tool);

/* A script for bash to source. */
void ss_print_completion(const struct ss_tool *tool);

#endif

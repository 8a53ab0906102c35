#include "base/help.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { HELP_COLUMN = 28, PAGE_COLUMNS = 80 };

#define EACH_OPTION(option, command)                                                               \
    for (const struct ss_option *option = (command)->options; option && option->name; option++)

#define EACH_COMMAND(command, tool)                                                                \
    for (const struct ss_command *command = (tool)->commands;                                      \
         command < (tool)->commands + (tool)->n_commands; command++)

static const char *dashes(const struct ss_command *command, const struct ss_option *option)
{
    /* The rows that all tools share, and names of several words, keep their usual form. */
    bool usual = option->letter || strchr(option->name, '-') || strcmp(option->name, "json") == 0;
    return command->one_dash && !usual ? "-" : "--";
}

/* Carries on a line that has reached `column`. */
static void print_wrapped(const char *text, int column, int indent)
{
    struct ss_strings words = {0};
    ss_strings_split(&words, text, " ");
    for (size_t i = 0; i < words.count; i++) {
        if (i && column + 1 + (int)strlen(words.items[i]) > PAGE_COLUMNS)
            column = printf("\n%*s", indent, "") - 1;
        else if (i)
            column += printf(" ");
        column += printf("%s", words.items[i]);
    }
    putchar('\n');
    ss_strings_clear(&words);
}

static void print_entry(int column, const char *text)
{
    if (column > HELP_COLUMN - 2)
        column = printf("\n") - 1;
    printf("%*s", HELP_COLUMN - column, "");
    print_wrapped(text, HELP_COLUMN, HELP_COLUMN);
}

static char *help_with_default(const struct ss_option *option)
{
    return option->fallback ? ss_format("%s (default %s)", option->help, option->fallback)
                            : ss_strdup(option->help);
}

static void print_usage(const struct ss_tool *tool, const struct ss_command *command, bool *first)
{
    struct ss_strings forms = {0};
    ss_strings_split(&forms, command->synopsis ? command->synopsis : "", "\n");
    if (!forms.count)
        ss_strings_add(&forms, "");
    for (size_t i = 0; i < forms.count; i++, *first = false) {
        int column = printf("%s %s %s%s", *first ? "usage:" : "      ", tool->name,
                            command->name ? command->name : "", command->name ? " " : "");
        print_wrapped(forms.items[i], column, 11);
    }
    ss_strings_clear(&forms);
}

static void print_options(const struct ss_command *command)
{
    printf("\noptions:\n");
    EACH_OPTION (option, command) {
        int column = option->letter ? printf("  -%c, ", option->letter) : printf("      ");
        column += printf("%s%s", dashes(command, option), option->name);
        if (option->value_name)
            column += printf(" %s", option->value_name);
        char *help = help_with_default(option);
        print_entry(column, help);
        free(help);
    }
    print_entry(printf("      --help, --version"), "show this page, or the version");
}

void ss_print_help(const struct ss_tool *tool, const struct ss_command *command)
{
    bool whole = !command || !command->name, first = true;
    EACH_COMMAND (each, tool)
        if (whole || each == command)
            print_usage(tool, each, &first);
    putchar('\n');
    print_wrapped(whole ? tool->summary : command->summary, 0, 0);
    if (whole && tool->commands[tool->n_commands - 1].name) {
        printf("\ncommands, each with its own --help:\n");
        EACH_COMMAND (each, tool)
            if (each->name)
                print_entry(printf("  %s", each->name), each->summary);
    }
    if (command)
        print_options(command);
    printf("\nThe manual has more: man %s\n", tool->name);
}

/* As one sentence, on lines short enough for the source of a page. */
static void print_roff_sentence(const char *text)
{
    struct ss_strings words = {0};
    ss_strings_split(&words, text, " ");
    int column = 0;
    for (size_t i = 0; i < words.count; i++) {
        const char *word = words.items[i];
        if (column && (column + strlen(word) > 72 || strchr(words.items[i - 1], 0)[-1] == '.'))
            column = printf("\n") - 1;
        column += printf("%s", column ? " " : strchr(".'", *word) ? "\\&" : "");
        for (const char *c = word; *c; c++)
            column += *c == '\\' ? printf("\\e") : printf("%c", !i && c == word ? toupper(*c) : *c);
    }
    printf(".\n");
    ss_strings_clear(&words);
}

void ss_print_manual(const struct ss_tool *tool)
{
    EACH_COMMAND (command, tool) {
        if (!command->options || !command->options->name)
            continue;
        if (command->name)
            printf(".Ss %s %s\n", tool->name, command->name);
        printf(".Bl -tag -width Ds\n");
        EACH_OPTION (option, command) {
            printf(".It Fl ");
            if (option->letter)
                printf("%c , Fl ", option->letter);
            printf("%s%s", dashes(command, option)[1] ? "-" : "\\&", option->name);
            if (option->value_name)
                printf(" %s \\&%s", option->type == SS_OPT_CHOICE ? "Cm" : "Ar",
                       option->value_name);
            putchar('\n');
            char *help = help_with_default(option);
            print_roff_sentence(help);
            free(help);
        }
        printf(".El\n");
    }
}

static void print_command_completion(const struct ss_tool *tool, const struct ss_command *command)
{
    printf("    %s)\n        case $previous in\n", command->name ? command->name : "*");
    EACH_OPTION (option, command) {
        if (option->type == SS_OPT_FLAG)
            continue;
        printf("        %s%s", dashes(command, option), option->name);
        if (option->letter)
            printf("|-%c", option->letter);
        printf(") words='");
        for (const char *c = option->value_name; option->type == SS_OPT_CHOICE && *c; c++)
            putchar(*c == '|' ? ' ' : *c);
        printf("' ;;\n");
    }
    printf("        *) if [[ $current == -* ]]; then words='--help --version");
    EACH_OPTION (option, command)
        printf(" %s%s", dashes(command, option), option->name);
    printf("'; elif ((COMP_CWORD == 1)); then words='");
    EACH_COMMAND (each, tool)
        printf(" %s", each->name ? each->name : "");
    printf("'; fi ;;\n        esac ;;\n");
}

void ss_print_completion(const struct ss_tool *tool)
{
    printf(
        "_simsample_%s() {\n"
        "    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]} words=\n"
        "    case ${COMP_WORDS[1]} in\n",
        tool->name);
    EACH_COMMAND (command, tool)
        if (command->name)
            print_command_completion(tool, command);
    print_command_completion(tool, tool->commands->name ? &(struct ss_command){0} : tool->commands);
    printf("    esac\n"
           "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$current\")\n"
           "}\n"
           "complete -o default -F _simsample_%s %s\n",
           tool->name, tool->name);
}

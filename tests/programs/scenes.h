/* For programs that play one of several scenes, named by their first argument. A scene folds all
 * that may differ from run to run into `digest`, which is printed, so a replay that misses any of
 * it writes other output. */
#ifndef SCENES_H
#define SCENES_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct scene {
    const char *name;
    void (*play)(void);
};

static volatile uint64_t digest;

static inline void fold(uint64_t value)
{
    digest = (digest ^ value) * 0x100000001b3U + 1;
}

static inline void fold_bytes(const void *data, size_t size)
{
    for (size_t i = 0; i < size; i++)
        fold(((const volatile uint8_t *)data)[i]);
}

static inline void need(int holds, const char *what)
{
    if (!holds) {
        perror(what);
        exit(1);
    }
}

#define NEED(condition) need(condition, #condition)

/* `scenes` ends with one that has no name. */
static inline int play_scene(const struct scene *scenes, const char *name)
{
    for (; name && scenes->name; scenes++) {
        if (strcmp(scenes->name, name) == 0) {
            scenes->play();
            printf("%016llx\n", (unsigned long long)digest);
            return 0;
        }
    }
    return 2;
}

#endif

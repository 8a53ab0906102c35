#include "parts.h"

const struct probe_part *const probe_parts[] = {NULL};

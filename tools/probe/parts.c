#include "parts.h"

#include "record.h"
#include "replay.h"

const struct probe_part *const probe_parts[] = {&record_part, &replay_part, NULL};

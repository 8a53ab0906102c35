/* The functional units that are still free in each coming cycle. The model visits instructions in
 * program order but they issue out of it, so a booking may be for any cycle after dispatch. */
#ifndef SS_UARCH_PORTS_H
#define SS_UARCH_PORTS_H

#include "uarch/config.h"

/* Instructions that need no unit book one of a kind that is plentiful. */
enum { SS_NO_PORT = SS_PORT_COUNT };

/* Cycles that are a multiple of this apart share their units. Only a long chain of misses reaches
 * so far ahead, and then the units are nearly all idle. */
enum { SS_PORT_CYCLES = 4096, SS_PORT_RENEWAL_CYCLES = 64 };

struct ss_port_counts {
    uint8_t by_port[8];
};

struct ss_ports {
    struct ss_port_counts free[SS_PORT_CYCLES];
    struct ss_port_counts all;
    uint64_t renewed_cycle; /* those before it now stand for cycles to come */
};

void ss_ports_init(struct ss_ports *ports, const struct ss_config *config);

/* Takes back the units of the cycles before `cycle`, which can no longer be booked. */
void ss_ports_renew(struct ss_ports *ports, uint64_t cycle);

/* Books the first free unit at or after `cycle`, and returns its cycle. */
static inline uint64_t ss_ports_book(struct ss_ports *ports, size_t port, uint64_t cycle)
{
    uint8_t *left = &ports->free[cycle % SS_PORT_CYCLES].by_port[port];
    if (!*left) {
        uint64_t last = cycle + SS_PORT_CYCLES;
        do {
            if (++cycle == last)
                return cycle;
            left = &ports->free[cycle % SS_PORT_CYCLES].by_port[port];
        } while (!*left);
    }
    --*left;
    return cycle;
}

#endif

#include "uarch/ports.h"

void ss_ports_init(struct ss_ports *ports, const struct ss_config *config)
{
    _Static_assert(SS_NO_PORT < sizeof ports->all.by_port, "every kind has a count");
    for (size_t port = 0; port < SS_PORT_COUNT; port++)
        ports->all.by_port[port] = (uint8_t)config->ports[port];
    ports->all.by_port[SS_NO_PORT] = UINT8_MAX;
    ports->renewed_cycle = 0;
    for (size_t i = 0; i < SS_PORT_CYCLES; i++)
        ports->free[i] = ports->all;
}

void ss_ports_renew(struct ss_ports *ports, uint64_t cycle)
{
    struct ss_port_counts all = ports->all;
    uint64_t n_steps = (cycle - ports->renewed_cycle) / SS_PORT_RENEWAL_CYCLES;
    for (uint64_t step = 0; step < SS_MIN(n_steps, SS_PORT_CYCLES / SS_PORT_RENEWAL_CYCLES);
         step++) {
        uint64_t first = (ports->renewed_cycle + step * SS_PORT_RENEWAL_CYCLES) % SS_PORT_CYCLES;
        for (size_t i = 0; i < SS_PORT_RENEWAL_CYCLES; i++)
            ports->free[first + i] = all;
    }
    ports->renewed_cycle += n_steps * SS_PORT_RENEWAL_CYCLES;
}

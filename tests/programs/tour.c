/* A short run with every kind of branch and of address pattern. It needs no C library, so its trace
 * holds only this file's code: build it with -nostdlib -static. */
#include <stddef.h>
#include <stdint.h>

enum { N_NODES = 64, N_ROUNDS = 6, SYS_GETPID = 39, SYS_EXIT = 60 };

struct node {
    struct node *next;
    uint64_t value;
};

static struct node nodes[N_NODES];
static volatile uint32_t counts[N_NODES];
static volatile uint8_t marks[N_NODES];

static void call_system(long number)
{
    __asm__ volatile("syscall" : "+a"(number) : "D"(0) : "rcx", "r11", "memory");
}

static uint64_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return *state >> 40;
}

/* NOLINTNEXTLINE(misc-no-recursion) */
__attribute__((noinline)) static uint64_t descend(uint64_t depth)
{
    volatile uint64_t local = depth % 8;
    return local ? descend(local - 1) + local : 0;
}

static uint64_t count(uint64_t value)
{
    marks[value % N_NODES] = 1;
    return counts[value % N_NODES]++;
}

static uint64_t square(uint64_t value)
{
    return value * value;
}

__attribute__((noinline)) static uint64_t apply(uint64_t value)
{
    static uint64_t (*const volatile actions[])(uint64_t) = {descend, count, square};
    return actions[value % 3](value);
}

void tour(void) __asm__("_start");

__attribute__((force_align_arg_pointer)) void tour(void)
{
    static uint64_t (*const volatile visit)(uint64_t) = apply;
    uint64_t state = 1;
    for (size_t i = 0; i < N_NODES; i++)
        nodes[i] = (struct node){&nodes[(i * 5 + 1) % N_NODES], next_random(&state)};
    for (int round = 0; round < N_ROUNDS; round++) {
        struct node *node = nodes;
        for (size_t i = 0; i < N_NODES; i++, node = node->next)
            if (next_random(&state) % 4)
                node->value += visit(node->value);
        call_system(SYS_GETPID);
    }
    call_system(SYS_EXIT);
}

/* Markers for simsample, in C or C++. There is nothing to link.
 *
 *     #include <simsample/marker.h>
 *
 *     load_input();
 *     simsample_marker(1);
 *     solve();
 *     simsample_marker(2);
 *
 * The options `--start marker:1 --stop marker:2` then select solve(). Outside simsample a marker
 * is a few instructions that do nothing. */
#ifndef SIMSAMPLE_MARKER_H
#define SIMSAMPLE_MARKER_H

static __inline__ void simsample_marker(unsigned long number)
{
#if defined(__x86_64__) && !defined(__ILP32__)
    /* Valgrind takes these rotations, which add up to none, as a request to its tool. */
    volatile unsigned long request[6] = {0x53530001, 0, 0, 0, 0, 0};
    unsigned long result = 0;
    request[1] = number;
    __asm__ __volatile__("rolq $3, %%rdi; rolq $13, %%rdi; rolq $61, %%rdi; rolq $51, %%rdi\n\t"
                         "xchgq %%rbx, %%rbx"
                         : "+d"(result)
                         : "a"(request)
                         : "cc", "memory");
#else
    (void)number;
#endif
}

#endif

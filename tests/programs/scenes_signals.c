/* Signals that come at any instruction, and faults that the program survives or does not. */
#include "scenes.h"

#include <errno.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

enum { PAGE_BYTES = 4096, N_PAGES = 16 };

static volatile int n_signals;
static sigjmp_buf escape;

static void handle(int signal, void (*handler)(int, siginfo_t *, void *), int flags)
{
    struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};
    NEED(sigaction(signal, &action, NULL) == 0);
}

static void note_place(int signal, siginfo_t *information, void *context)
{
    fold_bytes(((ucontext_t *)context)->uc_mcontext.gregs, sizeof(gregset_t));
    fold((uint64_t)signal + (uint64_t)information->si_code);
    n_signals++;
}

static void start_timer(void)
{
    NEED(setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL) == 0);
}

static void timer(void)
{
    handle(SIGALRM, note_place, SA_RESTART);
    start_timer();
    for (uint64_t i = 0; n_signals < 20; i++)
        fold(i);
}

static void interrupt(void)
{
    struct timespec left = {0};
    handle(SIGALRM, note_place, 0);
    start_timer();
    NEED(nanosleep(&(struct timespec){100, 0}, &left) < 0 && errno == EINTR);
    fold((uint64_t)left.tv_nsec);
    signal(SIGALRM, SIG_IGN);
}

static void leave(int signal, siginfo_t *information, void *context)
{
    note_place(signal, information, context);
    siglongjmp(escape, 1);
}

static uint64_t descend(uint64_t depth)
{
    volatile uint64_t frame[64] = {depth};
    return depth == UINT64_MAX ? 0 : descend(depth + 1) + frame[0];
}

static void overflow(void)
{
    static char other_stack[1 << 16];
    NEED(sigaltstack(&(stack_t){.ss_sp = other_stack, .ss_size = sizeof other_stack}, NULL) == 0);
    handle(SIGSEGV, leave, SA_ONSTACK);
    if (!sigsetjmp(escape, 1))
        fold(descend(0));
    NEED(n_signals == 1);
}

static void allow(int signal, siginfo_t *information, void *context)
{
    char *address = information->si_addr;
    note_place(signal, information, context);
    mprotect(address - (uintptr_t)address % PAGE_BYTES, PAGE_BYTES, PROT_READ | PROT_WRITE);
}

/* As a garbage collector does: each faulting instruction runs again. */
static void barrier(void)
{
    size_t size = (size_t)N_PAGES * PAGE_BYTES;
    char *pages = mmap(NULL, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    handle(SIGSEGV, allow, 0);
    for (size_t i = 0; i < size; i += 100)
        ((volatile char *)pages)[i] = (char)(i * i);
    NEED(n_signals == N_PAGES && pages[4100] == (char)(4100 * 4100));
    fold_bytes(pages, size);
}

static void fault(int kind)
{
    static volatile uintptr_t zero;
    static char misaligned[32] __attribute__((aligned(16)));
    fold((uint64_t)kind);
    if (kind == 0)
        __asm__ volatile("movq $1, (%0)" : : "r"(zero) : "memory");
    else if (kind == 1)
        __asm__ volatile("call *%0" : : "r"(zero) : "memory");
    else if (kind == 2)
        fold(digest / zero); /* NOLINT(clang-analyzer-core.DivideZero) */
    else if (kind == 3)
        __asm__ volatile("ud2");
    else if (kind == 4)
        __asm__ volatile("int3");
    else
        __asm__ volatile("movaps %%xmm0, (%0)" : : "r"(misaligned + 1 + zero) : "memory");
}

static void faults(void)
{
    static const int signals[] = {SIGSEGV, SIGFPE, SIGILL, SIGTRAP};
    for (int i = 0; i < 4; i++)
        handle(signals[i], leave, 0);
    for (volatile int i = 0; i < 12; i++)
        if (!sigsetjmp(escape, 1))
            fault(i % 6);
    NEED(n_signals == 12);
}

static void crash(void)
{
    fault(0);
}

static void jump_to_nowhere(void)
{
    fault(1);
}

static void divide_by_zero(void)
{
    fault(2);
}

static void time_out(void)
{
    for (start_timer();;)
        fold(1);
}

static void avx512(void)
{
    __asm__ volatile(".byte 0x62, 0xf1, 0x7d, 0x48, 0xef, 0xc0"); /* vpxord zmm0, zmm0, zmm0 */
}

int main(int argc, char **argv)
{
    static const struct scene scenes[] = {{"timer", timer},
                                          {"interrupt", interrupt},
                                          {"overflow", overflow},
                                          {"barrier", barrier},
                                          {"faults", faults},
                                          {"crash", crash},
                                          {"nowhere", jump_to_nowhere},
                                          {"divide", divide_by_zero},
                                          {"timeout", time_out},
                                          {"abort", abort},
                                          {"avx512", avx512},
                                          {NULL, NULL}};
    return play_scene(scenes, argc > 1 ? argv[1] : NULL);
}

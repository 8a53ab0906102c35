/* What the system and the processor tell a program, which differs from run to run. */
#include "scenes.h"

#include <arpa/inet.h>
#include <cpuid.h>
#include <dlfcn.h>
#include <math.h>
#include <sys/auxv.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>
#include <xmmintrin.h>

static void clocks(void)
{
    struct timespec now;
    struct rusage usage;
    uint64_t random_bits;
    NEED(clock_gettime(CLOCK_MONOTONIC, &now) == 0 && getrusage(RUSAGE_SELF, &usage) == 0);
    NEED(getrandom(&random_bits, sizeof random_bits, 0) > 0);
    fold_bytes(&now, sizeof now);
    fold_bytes(&usage, sizeof usage);
    fold(random_bits + (uint64_t)time(NULL) + (uint64_t)getpid());
    fold_bytes((const void *)getauxval(AT_RANDOM), 16); /* NOLINT(performance-no-int-to-ptr) */
}

__attribute__((target("rdrnd"))) static void processor(void)
{
    unsigned a, b, c, d;
    unsigned long long random_bits = 0;
    __cpuid(1, a, b, c, d);
    if (c & bit_RDRND)
        __builtin_ia32_rdrand64_step(&random_bits);
    fold(a + b + c + d + random_bits);
    fold(__builtin_ia32_rdtsc());
    fold(__builtin_ia32_rdtscp(&a));
    fold(a);
}

/* Fails unless the estimates are exact, as they are on no real processor. */
static void reciprocals(void)
{
    volatile float three = 3;
    __m128 x = _mm_set1_ps(three);
    NEED(_mm_rcp_ps(x)[2] == 1 / three && _mm_rsqrt_ps(x)[2] == 1 / sqrtf(three));
    NEED(_mm_rcp_ss(x)[0] == 1 / three && _mm_rsqrt_ss(x)[0] == 1 / sqrtf(three));
    NEED(_mm_rcp_ss(x)[1] == three && _mm_rsqrt_ss(x)[3] == three);
}

static void vsyscall(void)
{
    struct timeval now;
    int (*get_time)(struct timeval *, void *);
    memcpy(&get_time, &(uint64_t){0xffffffffff600000}, sizeof get_time);
    NEED(get_time(&now, NULL) == 0);
    fold_bytes(&now, sizeof now);
}

static void call_server(const struct sockaddr_in *address)
{
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    NEED(connect(fd, (const struct sockaddr *)address, sizeof *address) == 0);
    for (int i = 0; i < 5; i++)
        dprintf(fd, "%llu", __builtin_ia32_rdtsc());
    _exit(0);
}

static void loopback(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int server = socket(AF_INET, SOCK_STREAM, 0);
    NEED(bind(server, (struct sockaddr *)&address, size) == 0 && listen(server, 1) == 0);
    NEED(getsockname(server, (struct sockaddr *)&address, &size) == 0);
    if (fork() == 0)
        call_server(&address);
    int fd = accept(server, (struct sockaddr *)&address, &size);
    fold(address.sin_port);
    for (ssize_t got = 1; got > 0; fold((uint64_t)got)) {
        char text[16] = "";
        struct timeval patience = {100, 0};
        fd_set ready;
        FD_ZERO(&ready);
        FD_SET(fd, &ready);
        FD_SET(server, &ready);
        NEED(select(fd + 1, &ready, NULL, NULL, &patience) == 1);
        fold_bytes(&ready, sizeof ready);
        fold_bytes(&patience, sizeof patience);
        got = recv(fd, text, sizeof text, 0);
        fold_bytes(text, sizeof text);
    }
    NEED(wait(NULL) > 0);
}

/* The second library is likely to land where the first was. */
static void plugins(void)
{
    for (int i = 0; i < 2; i++) {
        void *library = dlopen(i ? "./second.so" : "./first.so", RTLD_NOW);
        int (*answer)(void);
        NEED(library != NULL);
        *(void **)&answer = dlsym(library, "answer");
        NEED(answer() == i + 1);
        dlclose(library);
    }
}

int main(int argc, char **argv)
{
    static const struct scene scenes[] = {{"clocks", clocks},
                                          {"processor", processor},
                                          {"loopback", loopback},
                                          {"reciprocals", reciprocals},
                                          {"plugins", plugins},
                                          {"vsyscall", vsyscall},
                                          {NULL, NULL}};
    return play_scene(scenes, argc > 1 ? argv[1] : NULL);
}

/* Memory that is mapped, moved, shared or run. Files are made in the current folder. */
#include "scenes.h"

#include <fcntl.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/shm.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE_BYTES ((size_t)4096)
#define READ_WRITE (PROT_READ | PROT_WRITE)

static void *map(size_t size, int protection, int flags, int fd)
{
    void *memory = mmap(NULL, size, protection, flags | (fd < 0 ? MAP_ANONYMOUS : 0), fd, 0);
    NEED(memory != MAP_FAILED);
    return memory;
}

static void randomise(void *memory, size_t size)
{
    NEED(getrandom(memory, size, 0) == (ssize_t)size);
}

static void write_randomly(int fd, off_t offset)
{
    char content[PAGE_BYTES];
    randomise(content, sizeof content);
    NEED(pwrite(fd, content, sizeof content, offset) == sizeof content);
}

static int random_file(void)
{
    int fd = open("mapped", O_RDWR | O_CREAT | O_TRUNC, 0600);
    write_randomly(fd, 0);
    write_randomly(fd, PAGE_BYTES);
    return fd;
}

/* The mapping goes past the file's end; dropping a page brings back the file's content; and a write
 * to the file shows through. A child makes the file, so that until then it seems constant. */
static void private_file(void)
{
    if (fork() == 0)
        _exit(close(random_file()));
    wait(NULL);
    char *memory = map(4 * PAGE_BYTES, READ_WRITE, MAP_PRIVATE, open("mapped", O_RDONLY));
    memory[5]++;
    fold_bytes(memory, 2 * PAGE_BYTES);
    NEED(madvise(memory, PAGE_BYTES, MADV_DONTNEED) == 0);
    fold_bytes(memory, 2 * PAGE_BYTES);
    write_randomly(open("mapped", O_WRONLY), 100);
    fold_bytes(memory, 2 * PAGE_BYTES);
}

static void shared_file(void)
{
    int fd = random_file();
    char *first = map(2 * PAGE_BYTES, READ_WRITE, MAP_SHARED, fd);
    char *second = map(2 * PAGE_BYTES, PROT_READ, MAP_SHARED, fd);
    fold_bytes(second, 2 * PAGE_BYTES);
    write_randomly(fd, 100);
    first[9]++;
    fold_bytes(second, 2 * PAGE_BYTES);
    write_randomly(fd, 2 * PAGE_BYTES);
    second = mremap(second, 2 * PAGE_BYTES, 3 * PAGE_BYTES, MREMAP_MAYMOVE);
    fold_bytes(second, 3 * PAGE_BYTES);
}

/* Two processes at once, with no system call that tells what either has written. */
static void race_with_child(_Atomic uint64_t *words)
{
    enum { ROUNDS = 20000 };
    pid_t child = fork();
    for (uint64_t i = 0; i < ROUNDS; i++) {
        if (i % 2000 == 0) /* waits for the other */
            for (words[2]++; words[2] < 2 * (i / 2000 + 1);)
                sched_yield();
        fold(atomic_fetch_add(&words[0], 1));
        atomic_store_explicit(&words[1], child != 0, memory_order_relaxed);
        fold(words[1]);
    }
    if (child == 0)
        _exit(0);
    NEED(wait(NULL) == child && words[0] == 2 * (uint64_t)ROUNDS);
}

static void shared_with_child(void)
{
    race_with_child(map(PAGE_BYTES, READ_WRITE, MAP_SHARED, -1));
}

static void system_v(void)
{
    int id = shmget(IPC_PRIVATE, PAGE_BYTES, 0600);
    void *memory = shmat(id, NULL, 0);
    NEED(shmctl(id, IPC_RMID, NULL) == 0);
    race_with_child(memory);
    NEED(shmdt(memory) == 0);
}

static void remap(void)
{
    size_t size = PAGE_BYTES;
    char *memory = map(size, READ_WRITE, MAP_PRIVATE, -1);
    for (; size < 1 << 20; size *= 2) {
        randomise(memory + size / 2, 200);
        map(PAGE_BYTES, PROT_NONE, MAP_PRIVATE, -1);
        memory = mremap(memory, size, 2 * size, MREMAP_MAYMOVE);
        fold_bytes(memory, 2 * size);
    }
    NEED(madvise(memory, PAGE_BYTES, MADV_DONTNEED) == 0);
    fold_bytes(mremap(memory, size, 3 * PAGE_BYTES, 0), 3 * PAGE_BYTES);

    char *heap = sbrk(10000);
    randomise(heap + 9000, 200);
    sbrk(-5000);
    sbrk(5000);
    fold_bytes(heap, 10000);
}

/* Again and again at one address: mov $random, %eax; ret. */
static void generate(uint8_t *to, const uint8_t *run_at)
{
    for (int i = 0; i < 20; i++) {
        uint32_t value, (*code)(void);
        randomise(&value, sizeof value);
        to[0] = 0xb8;
        memcpy(to + 1, &value, sizeof value);
        to[5] = 0xc3;
        memcpy(&code, &run_at, sizeof code);
        NEED(code() == value);
        fold(code());
    }
}

static void jit(void)
{
    uint8_t *memory = map(PAGE_BYTES, READ_WRITE | PROT_EXEC, MAP_PRIVATE, -1);
    generate(memory, memory);
}

static void jit_with_two_views(void)
{
    int fd = memfd_create("code", 0);
    NEED(ftruncate(fd, PAGE_BYTES) == 0);
    generate(map(PAGE_BYTES, READ_WRITE, MAP_SHARED, fd),
             map(PAGE_BYTES, PROT_READ | PROT_EXEC, MAP_SHARED, fd));
}

/* 16 MB that do not compress, of which each million instructions or so read a new 64 KB. */
static void sweep(void)
{
    enum { WINDOW_BYTES = 1 << 16, N_WINDOWS = 256 };
    char *memory = map((size_t)WINDOW_BYTES * N_WINDOWS, READ_WRITE, MAP_PRIVATE, -1);
    for (size_t i = 0; i < N_WINDOWS; i++)
        randomise(memory + i * WINDOW_BYTES, WINDOW_BYTES);
    for (size_t i = 0; i < 32; i++)
        fold_bytes(memory + i * WINDOW_BYTES, WINDOW_BYTES);
}

int main(int argc, char **argv)
{
    static const struct scene scenes[] = {{"private", private_file},
                                          {"shared", shared_file},
                                          {"child", shared_with_child},
                                          {"sysv", system_v},
                                          {"remap", remap},
                                          {"jit", jit},
                                          {"views", jit_with_two_views},
                                          {"sweep", sweep},
                                          {NULL, NULL}};
    return play_scene(scenes, argc > 1 ? argv[1] : NULL);
}

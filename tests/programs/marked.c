/* Runs work() three times, for 10,000, 20,000 and 40,000 rounds of two instructions, with markers
 * between. Given an argument, it then has three threads run 100,000, 200,000 and 300,000. */
#include <pthread.h>
#include <simsample/marker.h>

void *work(void *rounds);

__attribute__((noinline)) void *work(void *rounds)
{
    long left = *(long *)rounds;
    __asm__ volatile("1: dec %0; jnz 1b" : "+r"(left) : : "cc");
    return NULL;
}

int main(int argc, char **argv)
{
    (void)argv;
    work(&(long){10000});
    simsample_marker(1);
    work(&(long){20000});
    simsample_marker(2);
    work(&(long){40000});

    static long rounds[] = {100000, 200000, 300000};
    pthread_t threads[3];
    for (int i = 0; argc > 1 && i < 3; i++)
        if (pthread_create(&threads[i], NULL, work, &rounds[i]) != 0)
            return 1;
    for (int i = 0; argc > 1 && i < 3; i++)
        pthread_join(threads[i], NULL);
    return 0;
}

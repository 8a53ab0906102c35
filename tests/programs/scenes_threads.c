/* Threads whose results depend on how they interleave. */
#include "scenes.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

enum { N_THREADS = 3 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static unsigned turn;

static void run_threads(void *(*work)(void *))
{
    pthread_t threads[N_THREADS];
    static unsigned numbers[N_THREADS] = {0, 1, 2};
    for (int i = 0; i < N_THREADS; i++)
        NEED(pthread_create(&threads[i], NULL, work, &numbers[i]) == 0);
    for (int i = 0; i < N_THREADS; i++)
        NEED(pthread_join(threads[i], NULL) == 0);
}

static void *fold_unguarded(void *number)
{
    for (int i = 0; i < 600000; i++)
        fold(*(unsigned *)number);
    return NULL;
}

static void race(void)
{
    run_threads(fold_unguarded);
}

static void *take_turns(void *number)
{
    for (int i = 0; i < 200; i++) {
        pthread_mutex_lock(&lock);
        for (; turn % N_THREADS != *(unsigned *)number; fold(turn))
            pthread_cond_wait(&changed, &lock);
        turn++;
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&lock);
    }
    return NULL;
}

static void turns(void)
{
    run_threads(take_turns);
}

static void *end_at_once(void *number)
{
    fold((uint64_t)gettid());
    return number;
}

/* Each round uses the last one's stacks again. */
static void churn(void)
{
    for (int i = 0; i < 40; i++)
        run_threads(end_at_once);
}

static void *spin(void *unused)
{
    for (;;)
        fold(1);
    return unused;
}

static void *block(void *unused)
{
    for (;;)
        pause();
    return unused;
}

static void leave_running(void)
{
    pthread_t thread;
    NEED(pthread_create(&thread, NULL, spin, NULL) == 0);
    NEED(pthread_create(&thread, NULL, block, NULL) == 0);
    usleep(20000);
}

static void cancel(void)
{
    pthread_t thread;
    NEED(pthread_create(&thread, NULL, block, NULL) == 0);
    usleep(1000);
    NEED(pthread_cancel(thread) == 0 && pthread_join(thread, NULL) == 0);
}

static void exec_over_threads(void)
{
    leave_running();
    NEED(execlp("echo", "echo", "replaced", NULL) == 0);
}

static void openmp(void)
{
    double sum = 0;
#pragma omp parallel for schedule(dynamic, 1000) reduction(+ : sum) num_threads(N_THREADS)
    for (int i = 1; i < 1000000; i++)
        sum += 1.0 / i;
    fold_bytes(&sum, sizeof sum);
}

int main(int argc, char **argv)
{
    static const struct scene scenes[] = {{"race", race},
                                          {"turns", turns},
                                          {"churn", churn},
                                          {"leave", leave_running},
                                          {"cancel", cancel},
                                          {"openmp", openmp},
                                          {"exec", exec_over_threads},
                                          {NULL, NULL}};
    return play_scene(scenes, argc > 1 ? argv[1] : NULL);
}

/*
 * taking-turns OFFSET: two threads take turns, ROUNDS each, to store to LINES scattered lines. The
 * second stores OFFSET bytes after the first.
 */
#include <pthread.h>
#include <stdlib.h>

enum { ROUNDS = 20, LINES = 20, STRIDE = 512 };

static _Alignas(8192) volatile char lines[LINES * STRIDE];
static struct {
    _Alignas(1024) volatile long value;
} turn;
static long offset;

static void *store_in_turn(void *second)
{
    const long me = second != NULL, mine = me * offset;
    for (long round = 0; round < ROUNDS; round++) {
        while (turn.value != 2 * round + me)
            continue;
        __sync_synchronize();
        for (long i = 0; i < LINES; i++)
            lines[i * STRIDE + mine] = 1;
        __sync_synchronize();
        turn.value = 2 * round + me + 1;
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread;
    offset = atol(argv[argc - 1]);
    if (pthread_create(&thread, NULL, store_in_turn, &offset) != 0)
        return 1;
    store_in_turn(NULL);
    return pthread_join(thread, NULL);
}

/* smt-list BYTES STRIDE STEPS: walks a shuffled circular list, in a marked region. */
#include <stdlib.h>
#include <tracepipe-markers.h>

enum { MAX_BYTES = 1 << 20 };

static _Alignas(1 << 16) char nodes[MAX_BYTES];

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;
    const long stride = atol(argv[2]), count = atol(argv[1]) / stride, steps = atol(argv[3]);
    for (long i = 0; i < count; i++)
        *(void **)&nodes[i * stride] = &nodes[i * stride];
    /* Sattolo's shuffle leaves a single cycle. */
    for (long i = count - 1; i > 0; i--) {
        void **one = (void **)&nodes[i * stride], **other = (void **)&nodes[random() % i * stride];
        void *next = *one;
        *one = *other;
        *other = next;
    }
    void *node = nodes;
    tracepipe_region_begin(1);
    for (long step = 0; step < steps; step += 4)
#pragma GCC unroll 4
        for (int unrolled = 0; unrolled < 4; unrolled++)
            node = *(void *volatile *)node;
    tracepipe_region_end(1);
    return 0;
}

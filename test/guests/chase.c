/*
 * chase BYTES TRIPS: follows a ring of pointers 64 bytes apart, in random order, for TRIPS
 * times 16 loads. A trip is 19 instructions. Trace it with --regions.
 */
#include <stdlib.h>
#include <tracepipe-markers.h>

static struct node {
    struct node *next;
    char padding[56];
} nodes[1 << 18] __attribute__((aligned(1 << 16)));

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    const long count = atol(argv[1]) / (long)sizeof *nodes;
    long trips = atol(argv[2]);
    for (long i = 0; i < count; i++)
        nodes[i].next = &nodes[i];
    /* Sattolo's shuffle leaves a single cycle. */
    for (long i = count - 1; i > 0; i--) {
        struct node *other = &nodes[random() % i], *next = nodes[i].next;
        nodes[i].next = other->next;
        other->next = next;
    }
    struct node *node = nodes;
    tracepipe_region_begin(1);
    __asm__ volatile("1: .rept 16\n ldx [%0], %0\n .endr\n subcc %1, 1, %1\n bne %%xcc, 1b\n nop"
                     : "+r"(node), "+r"(trips)
                     :
                     : "cc", "memory");
    tracepipe_region_end(1);
    return 0;
}

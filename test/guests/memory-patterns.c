/* memory-patterns KIND COUNT STRIDE: COUNT steps of one pattern. Trace it with --regions. */
#include <stdlib.h>
#include <string.h>
#include <tracepipe-markers.h>

static _Alignas(1 << 16) char bytes[32 << 20];

struct node {
    volatile long mark;
    struct node *volatile next;
};

/* Stores to each node of a scattered list, and then loads the next pointer from the same line. */
static void mark_list(long count, long stride)
{
    for (long i = 0; i < count; i++)
        ((struct node *)&bytes[i * 4099 % count * stride])->next =
            i + 1 < count ? (struct node *)&bytes[(i + 1) * 4099 % count * stride] : NULL;
    tracepipe_region_begin(1);
    for (struct node *node = (struct node *)bytes; node; node = node->next)
        node->mark = 1;
    tracepipe_region_end(1);
}

/* Loads that do not depend on each other. */
static void scan(long count, long stride)
{
    tracepipe_region_begin(1);
    for (long i = 0; i < count; i++)
        (void)*(volatile long *)&bytes[i * stride];
    tracepipe_region_end(1);
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;
    (strcmp(argv[1], "list") == 0 ? mark_list : scan)(atol(argv[2]), atol(argv[3]));
    return 0;
}

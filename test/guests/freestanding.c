/* Compiled code that needs no library and has its own stack, so that every address is fixed. */
#include <stdint.h>

enum { COUNT = 300, DEPTH = 40 };

uint64_t own_stack[8192];
static int32_t numbers[COUNT];
static double weights[COUNT];
static volatile double total;

void run(void);

#ifdef __arch64__
#define BIAS "2047"
#define SYSTEM_CALL "ta 0x6d"
#else
#define BIAS "0"
#define SYSTEM_CALL "ta 0x10"
#endif

__asm__(".global _start\n"
        "_start: set own_stack + 65000 - " BIAS ", %sp\n"
        "call run\n nop\n"
        "clr %o0\n mov 1, %g1\n" SYSTEM_CALL);

static void sort(int32_t *items, int count)
{
    if (count < 2)
        return;
    int low = 0;
    for (int i = 0; i < count; i++)
        if (items[i] <= items[count - 1]) {
            const int32_t item = items[i];
            items[i] = items[low];
            items[low++] = item;
        }
    sort(items, low - 1);
    sort(items + low, count - low);
}

static double blend(int32_t number, double weight)
{
    switch (number & 7) {
    case 0:
        return weight + 1;
    case 1:
        return weight * weight;
    case 2:
        return weight / 3;
    case 3:
        return (float)weight;
    case 4:
        return number % 11;
    case 5:
        return -weight;
    default:
        return weight;
    }
}

static double (*volatile blender)(int32_t, double) = blend;

static double descend(int depth)
{
    return depth ? blender(numbers[depth], descend(depth - 1)) + weights[depth] : 0;
}

void run(void)
{
    uint32_t state = 1;
    for (int i = 0; i < COUNT; i++) {
        state = state * 1664525 + 1013904223;
        numbers[i] = (int32_t)(state >> 12);
        weights[i] = blender(numbers[i], i);
    }
    sort(numbers, COUNT);
    total = descend(DEPTH);
}

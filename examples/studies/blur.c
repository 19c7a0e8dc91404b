/* Blurs a strip of a wide image and takes its histogram. It has a cache problem, which
 * cache-conflict finds; building it with -DPADDING=8 fixes it. */
#include <stdint.h>
#include <stdio.h>

#ifndef PADDING
#define PADDING 0
#endif

enum { WIDTH = 4096, HEIGHT = 32, RADIUS = 3, TAPS = 2 * RADIUS + 1, LEVELS = 256 };

static uint32_t image[HEIGHT][WIDTH + PADDING];
static uint32_t across[HEIGHT][WIDTH + PADDING];
static uint32_t histogram[LEVELS];

/* Each function stays out of line so that it has its own row in a profile. */
__attribute__((noinline)) static void paint(void)
{
    uint32_t noise = 1;
    for (int y = 0; y < HEIGHT; y++) {
        for (int x = 0; x < WIDTH; x++) {
            noise ^= noise << 13;
            noise ^= noise >> 17;
            noise ^= noise << 5;
            image[y][x] = noise % LEVELS;
        }
    }
}

__attribute__((noinline)) static void blur_across(void)
{
    for (int y = 0; y < HEIGHT; y++) {
        for (int x = RADIUS; x < WIDTH - RADIUS; x++) {
            uint32_t sum = image[y][x];
            for (int tap = 0; tap < TAPS; tap++)
                sum += image[y][x - RADIUS + tap];
            across[y][x] = sum / (TAPS + 1);
        }
    }
}

__attribute__((noinline)) static void blur_down(void)
{
    for (int y = RADIUS; y < HEIGHT - RADIUS; y++) {
        for (int x = 0; x < WIDTH; x++) {
            uint32_t sum = across[y][x];
            for (int tap = 0; tap < TAPS; tap++)
                sum += across[y - RADIUS + tap][x];
            image[y][x] = sum / (TAPS + 1);
        }
    }
}

__attribute__((noinline)) static int commonest_level(void)
{
    for (int y = 0; y < HEIGHT; y++)
        for (int x = 0; x < WIDTH; x++)
            histogram[image[y][x]]++;
    int commonest = 0;
    for (int level = 1; level < LEVELS; level++)
        if (histogram[level] > histogram[commonest])
            commonest = level;
    return commonest;
}

int main(void)
{
    paint();
    blur_across();
    blur_down();
    int level = commonest_level();
    printf("blur: level %d is the commonest, with %u pixels\n", level, histogram[level]);
    return 0;
}

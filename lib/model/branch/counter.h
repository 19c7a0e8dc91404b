/* Smith's two-bit saturating counter, offset so that zero means weakly taken. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

static inline bool counter_predicts(int8_t counter)
{
    return counter >= 0;
}

/* Trains a saturating counter of any width, which counts from -`most` - 1 to `most`. */
static inline void counter_train_to(int8_t *counter, bool up, int most)
{
    *counter = (int8_t)(*counter + (up & (*counter < most)) - (!up & (*counter >= -most)));
}

static inline void counter_train(int8_t *counter, bool up)
{
    counter_train_to(counter, up, 1);
}

/*
 * Proves that repeating a loop does nothing. The caller has seen rounds of the loop that ran the
 * same blocks on the same addresses and changed no memory, so only registers can carry anything
 * from one round to the next. The proof starts by assuming that every register that the loop writes
 * varies, and clears those that are computed only from registers that do not. A counter or a sum
 * feeds itself, and so is never cleared.
 */
#pragma once

#include "formats/tracepipe.h"

enum { MAX_SETTLING_ROUNDS = 2 };

/*
 * Returns the number of rounds after which a further one leaves every register as it was, or zero
 * if that cannot be shown. It is also zero for a loop that reads no integer from memory, since a
 * replay could not tell what such a loop waits for.
 */
unsigned idle_loop_rounds(const struct tp_code *code, const uint32_t *blocks, size_t length);

/* The cycles that the UltraSPARC III cycle counter gives each entry when every access hits. */
#pragma once

#include "lib/model/core/processor.h"

struct pace;

/* Returns NULL if the machine or the stream does not suit the cycle counter. */
struct pace *pace_new(const struct processor_setup *setup, struct tp_error *error);
void pace_free(struct pace *pace);

/* Before the batch's entries are charged, in order. */
bool pace_batch(struct pace *pace, const struct tp_batch *batch, struct tp_error *error);

/* Charges an entry, and returns its cycles. */
uint64_t pace_entry(struct pace *pace, struct ledger *ledger, uint32_t position, unsigned entry);

/*
 * Lets the simple core take its timing from the UltraSPARC III cycle counter, for numa's grouper
 * core. The cycle counter times each batch as if every access hit, and the simple core adds the
 * stalls of the real memory system. The two never overlap.
 */
#pragma once

#include "lib/model/core/processor.h"

struct grouper_adapter;

/* Returns NULL if the machine or the stream does not suit the cycle counter. */
struct grouper_adapter *grouper_adapter_new(const struct processor_setup *setup,
                                            struct tp_error *error);
void grouper_adapter_free(struct grouper_adapter *adapter);

/* Times a batch. Then call grouper_adapter_charge for each of its entries, in order. */
bool grouper_adapter_time(struct grouper_adapter *adapter, const struct tp_batch *batch,
                          struct tp_error *error);

/* Charges an entry's cycles to their causes, and returns their sum. */
uint64_t grouper_adapter_charge(struct grouper_adapter *adapter, struct accounting *accounting,
                                uint32_t position, unsigned entry);

/* The value column as bytes. */
#pragma once

#include "formats/tracepipe.h"

/* Whether the batch's column is well formed, and has the results that its blocks call for. */
bool values_fit_blocks(const struct tp_code *code, const struct tp_batch *batch);

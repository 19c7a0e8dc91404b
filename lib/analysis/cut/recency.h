/*
 * When each grain of memory was last loaded and last stored, which is nearly all that decides what
 * any cache holds: the memory timestamp record of Barr, Pan, Zhang and Asanovic.
 */
#pragma once

#include "formats/primer.h"
#include "formats/slicer.h"

/* Instructions before a range from which its primer is made. */
enum { RECENCY_SPAN = 100 * 1000 * 1000 };

struct recency;

struct recency *recency_new(void);
void recency_free(struct recency *recency);

/* Notes the accesses of a batch's entries from `first` up to `end`. */
void recency_add(struct recency *recency, const struct tp_code *code, const struct tp_batch *batch,
                 struct place first, struct place end);

/* Makes a primer of the latest touches, valid until the next, and forgets them all. */
struct tp_column recency_take(struct recency *recency);

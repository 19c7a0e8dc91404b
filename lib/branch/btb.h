/* The branch target buffer, which lets fetch follow a taken direct branch before decoding it. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/config.h"
#include "lib/memory/tags.h"

extern const struct key_group btb_keys;

struct btb_settings {
    struct tags_shape shape; /* no sets if every direct target is known at once */
    uint32_t penalty;
};

bool btb_read_settings(const struct config *config, struct btb_settings *settings,
                       struct tp_error *error);

/* It must not move once initialised. */
struct btb {
    struct tags tags;
    uint64_t clock;
};

void btb_init(struct btb *btb, const struct btb_settings *settings);
void btb_free(struct btb *btb);

static inline bool branch_is_direct(enum tp_branch_kind kind)
{
    return kind == TP_BRANCH_CONDITIONAL || kind == TP_BRANCH_JUMP || kind == TP_BRANCH_CALL;
}

/* Takes the `index` of a taken direct branch's site, and returns whether it was absent. */
static inline bool btb_misses(struct btb *btb, uint32_t index)
{
    if (btb->tags.shape.sets == 0)
        return false;
    const uint32_t slot = tags_find(&btb->tags, index);
    uint64_t evicted;
    if (slot == NO_SLOT)
        tags_insert(&btb->tags, index, &evicted);
    else
        tags_touch(&btb->tags, slot);
    return slot == NO_SLOT;
}

/* The branch target buffer, which lets fetch follow a taken direct branch before decoding it. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/config.h"
#include "lib/model/memory/tags.h"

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

/*
 * Takes the `index` of a taken direct branch's site, and returns whether it was absent. `guess` is
 * the caller's note of where it last was, zero at first, which spares most searches.
 */
static inline bool btb_misses_at(struct btb *btb, uint32_t index, uint32_t *guess)
{
    if (btb->tags.shape.sets == 0)
        return false;
    const uint32_t slot =
        tags_key(&btb->tags, *guess) == index ? *guess : tags_find(&btb->tags, index);
    uint64_t evicted;
    if (slot == NO_SLOT)
        *guess = tags_insert(&btb->tags, index, &evicted);
    else
        tags_touch(&btb->tags, *guess = slot);
    return slot == NO_SLOT;
}

static inline bool btb_misses(struct btb *btb, uint32_t index)
{
    return btb_misses_at(btb, index, &(uint32_t){0});
}

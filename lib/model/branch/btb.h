/*
 * The branch target buffer (BTB), which lets fetch follow a taken direct branch before decoding it.
 * Only the tags are modelled, since a direct branch's target never changes.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/base/config.h"
#include "lib/model/memory/tags.h"

extern const struct key_group btb_keys;

struct btb_settings {
    struct tags_shape shape; /* zero sets mean a perfect BTB */
    uint32_t penalty;
};

bool btb_read_settings(const struct config *config, struct btb_settings *settings,
                       struct tp_error *error);

/* It must not be moved once initialised, because `tags` points to `clock`. */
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

/* XOR this into an index, so that address spaces do not share targets. */
static inline uint32_t btb_salt(uint32_t space)
{
    return space * UINT32_C(0x9e3779b1);
}

/*
 * Looks up a taken direct branch by its site's `index`, inserts it if it is absent, and returns
 * whether it missed. In `slot_hint`, zero at first, the caller keeps the slot where the branch was
 * last found, which saves most searches.
 */
static inline bool btb_misses_at(struct btb *btb, uint32_t index, uint32_t *slot_hint)
{
    if (btb->tags.shape.sets == 0)
        return false;
    const uint32_t slot =
        tags_key(&btb->tags, *slot_hint) == index ? *slot_hint : tags_find(&btb->tags, index);
    uint64_t evicted;
    if (slot == NO_SLOT)
        *slot_hint = tags_insert(&btb->tags, index, &evicted);
    else
        tags_touch(&btb->tags, *slot_hint = slot);
    return slot == NO_SLOT;
}

static inline bool btb_misses(struct btb *btb, uint32_t index)
{
    return btb_misses_at(btb, index, &(uint32_t){0});
}

/* The branch target buffer's keys and construction. */
#include "lib/model/branch/btb.h"

const struct key_group btb_keys = {
    (const char *const[]){"btb", NULL},
    (const struct key[]){
        {"entries", KEY_SIZE, "0", "taken direct branches; 0 never misses", .most = 1 << 20},
        {"ways", KEY_SIZE, "4", "entries in a set", .least = 1, .most = 32},
        {"penalty", KEY_COUNT, "2", "cycles of fetch that a miss loses", .most = 1000},
        {0},
    },
};

bool btb_read_settings(const struct config *config, struct btb_settings *settings,
                       struct tp_error *error)
{
    const uint32_t entries = (uint32_t)config_number(config, "btb", "entries");
    const uint32_t ways = (uint32_t)config_number(config, "btb", "ways");
    *settings = (struct btb_settings){
        .shape = {entries / ways, ways, REPLACEMENT_LRU},
        .penalty = (uint32_t)config_number(config, "btb", "penalty"),
    };
    if (entries == 0)
        config_disregard(config, "btb.ways btb.penalty", "btb.entries is 0, which never misses");
    return entries % ways == 0 ||
           config_refuse(config, "btb", "entries", error, "it must be a multiple of btb.ways");
}

void btb_init(struct btb *btb, const struct btb_settings *settings)
{
    *btb = (struct btb){0};
    if (settings->shape.sets != 0)
        tags_init(&btb->tags, settings->shape, 1, &btb->clock);
}

void btb_free(struct btb *btb)
{
    if (btb->tags.shape.sets != 0)
        tags_free(&btb->tags);
}

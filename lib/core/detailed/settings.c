#include "lib/core/detailed/settings.h"

const struct key_group speculation_keys = {
    (const char *const[]){"speculation", NULL},
    (const struct key[]){
        {"partial_forwarding", KEY_SWITCH, "on",
         .help = "a load sees older stores that begin elsewhere or are narrower"},
        {"store_set_entries", KEY_SIZE, "4k", "loads and stores that have a set", 1, 1 << 20, NULL},
        {"store_set_lifetime", KEY_COUNT, "1M", "cycles until the sets are forgotten", 1,
         UINT32_MAX, NULL},
        {0},
    },
};

struct detailed_settings detailed_settings_read(const struct config *config)
{
    return (struct detailed_settings){
        .partial_forwarding = config_switch(config, "speculation", "partial_forwarding"),
        .store_set_entries = (uint32_t)config_number(config, "speculation", "store_set_entries"),
        .store_set_lifetime = config_number(config, "speculation", "store_set_lifetime"),
    };
}

/* Declares and reads the speculation.* and checker.* keys. */
#include "lib/model/core/detailed/settings.h"

const struct key_group speculation_keys = {
    (const char *const[]){"speculation", NULL},
    (const struct key[]){
        {"wrong_paths", KEY_SWITCH, "on", .help = "fetch and execute beyond a misprediction"},
        {"partial_forwarding", KEY_SWITCH, "on",
         .help = "a load sees older stores that begin elsewhere or are narrower"},
        {"store_set_entries", KEY_SIZE, "4k", "loads and stores that have a set", 1, 1 << 20, NULL},
        {"store_set_lifetime", KEY_COUNT, "1M", "cycles until the sets are forgotten", 1,
         UINT32_MAX, NULL},
        {"value_prediction", KEY_CHOICE, "off", "how results are guessed",
         .choices = (const char *const[]){"off", "last-value", "perfect", NULL}},
        {"value_entries", KEY_SIZE, "4k", "instructions whose last result is kept", 1, 1 << 20,
         NULL},
        {0},
    },
};

const struct key_group checker_keys = {
    (const char *const[]){"checker", NULL},
    (const struct key[]){
        {"printed", KEY_COUNT, "10", "errors that are printed as well as counted",
         .most = UINT32_MAX},
        {"fault_interval", KEY_COUNT, "0", "one result in this many has a bit flipped; 0 is none",
         .most = UINT32_MAX},
        {"fault_seed", KEY_COUNT, "1", "chooses which", .most = UINT32_MAX},
        {0},
    },
};

static void disregard_idle_keys(const struct config *config)
{
    if (config_choice(config, "speculation", "value_prediction") != VALUES_LAST)
        config_disregard(config, "speculation.value_entries",
                         "speculation.value_prediction is not last-value");
    if (config_number(config, "checker", "fault_interval") == 0)
        config_disregard(config, "checker.fault_seed", "checker.fault_interval is 0");
}

struct detailed_settings detailed_settings_read(const struct config *config)
{
    disregard_idle_keys(config);
    return (struct detailed_settings){
        .wrong_paths = config_switch(config, "speculation", "wrong_paths"),
        .value_prediction =
            (enum value_prediction)config_choice(config, "speculation", "value_prediction"),
        .value_entries = (uint32_t)config_number(config, "speculation", "value_entries"),
        .fault_interval = (uint32_t)config_number(config, "checker", "fault_interval"),
        .fault_seed = config_number(config, "checker", "fault_seed"),
        .printed_errors = config_number(config, "checker", "printed"),
        .partial_forwarding = config_switch(config, "speculation", "partial_forwarding"),
    };
}

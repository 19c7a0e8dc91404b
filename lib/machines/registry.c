/* Every model's keys, one group a line, in the order that --show-config prints them. */
#include "lib/machines/machines.h"

const struct key_group *const machine_key_groups[] = {
    NULL,
};

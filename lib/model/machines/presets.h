/* The files presets/NAME/SUBJECT.machine, which the script `embed` turns into this table. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct preset_file {
    const char *preset;
    const char *name; /* for messages */
    const uint8_t *bytes;
    size_t size;
};

/* By preset and then by subject. Ends with a NULL preset. */
extern const struct preset_file preset_files[];

/* Reads lines and inlining from a binary's DWARF. */
#pragma once

#include "lib/analysis/profile/source.h"

/* Sets the origins of these instructions, which are all of one object's, in order of address. */
void find_origins(struct source *source, const struct program *program,
                  const uint32_t *instructions, size_t count);

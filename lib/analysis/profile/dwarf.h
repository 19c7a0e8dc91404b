/* Reads lines and inlining from a binary's DWARF. */
#pragma once

#include "lib/analysis/profile/source.h"

/*
 * Sets the origins of `instructions`, which must be all those of one object, in order of address.
 */
void find_origins(struct source_info *source, const struct program *program,
                  const uint32_t *instructions, size_t count);

/* The page tables of all processes: a deterministic mapping onto one physical memory. */
#pragma once

#include "lib/model/memory/spec.h"

struct pages;

struct pages *pages_new(const struct pages_spec *spec, uint64_t seed);
void pages_free(struct pages *pages);

/*
 * A global address is a virtual one, exclusive-or this. It puts the space's number, reversed, in
 * the high bits that programs leave unused, so space 0 is unchanged.
 */
uint64_t pages_space_mask(uint32_t space);

/* The physical address of a global one. A page gets its frame when first asked for. */
uint64_t pages_translate(struct pages *pages, uint64_t address);

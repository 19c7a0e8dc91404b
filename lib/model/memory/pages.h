/*
 * The page tables of all processes. Traces hold virtual addresses, so this stands in for the
 * operating system with a deterministic mapping: the identity, frames in order of first touch, or a
 * seeded permutation. Pages are never unmapped, and processes share none.
 */
#pragma once

#include "lib/model/memory/spec.h"

struct pages;

struct pages *pages_new(const struct pages_spec *spec, uint64_t seed);
void pages_free(struct pages *pages);

/*
 * A "global address" is a virtual address exclusive-ored with this mask, so that it is unique
 * across address spaces. The mask is the space's number, bit-reversed into the high bits that
 * programs leave unused. Space 0 is unchanged.
 */
uint64_t pages_space_mask(uint32_t space);

/* The physical address of a global one. A page gets its frame when first asked for. */
uint64_t pages_translate(struct pages *pages, uint64_t address);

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
 * A "global address" is a virtual address plus its address space's offset, so that it is unique
 * across spaces. Space 0 is unchanged. The offset has the space's number, bit-reversed into the
 * high bits that programs leave unused. Under the identity mapping it also moves the space by some
 * pages, so that equal virtual addresses fall into different sets.
 */
uint64_t pages_space_offset(const struct pages_spec *spec, uint32_t space);

/* The high bits alone, for those who only tell spaces apart. */
uint64_t pages_space_mask(uint32_t space);

/* The physical address of a global one. A page gets its frame when first asked for. */
uint64_t pages_translate(struct pages *pages, uint64_t address);

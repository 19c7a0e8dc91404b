/* Pictures of the pipeline: when each operation of a chosen range was in each stage. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum picture_format { PICTURE_TEXT, PICTURE_KANATA, PICTURE_O3PIPEVIEW };

enum { PICTURE_MOST_INSTRUCTIONS = 100 * 1000 };

struct picture;
struct flight;

/* Of `count` instructions after the first `skip`, and what was squashed among them. */
struct picture *picture_new(uint64_t skip, uint64_t count);
void picture_free(struct picture *picture);

/* As it retires or is squashed, before its state changes. */
void picture_add(struct picture *picture, const struct flight *flight, bool retired);

/* Returns false if the range held nothing. */
bool picture_print(struct picture *picture, enum picture_format format, FILE *out);

/* Pipeline diagrams for --picture: when each operation of a chosen range was in each stage. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum pipeview_format { PIPEVIEW_TEXT, PIPEVIEW_KANATA, PIPEVIEW_O3PIPEVIEW };

enum { PIPEVIEW_MAX_INSTRUCTIONS = 100 * 1000 };

struct pipeview;
struct uop;

/* The diagram covers `count` instructions after the first `skip`, and those squashed among them. */
struct pipeview *pipeview_new(uint64_t skip, uint64_t count);
void pipeview_free(struct pipeview *pipeview);

/* Call this as a uop retires or is squashed, before its state changes. */
void pipeview_add(struct pipeview *pipeview, const struct uop *uop, bool retired);

/* Returns false if the range held nothing. */
bool pipeview_print(struct pipeview *pipeview, enum pipeview_format format, FILE *out);

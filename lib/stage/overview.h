/*
 * The headline figures that open a text report. They are worked out from the statistics that the
 * stages left in the trailer, so an archive gives the same lines as the run that made it.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/*
 * Prints instructions, cycles, miss rates and mispredictions where they are known, then every
 * stage's notes, then `warning` unless it is NULL. Returns false if there was nothing to print.
 */
bool overview_print(FILE *out, const json_t *header, const json_t *trailer, const char *warning);

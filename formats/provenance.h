/* The shape that a header and a trailer must have. */
#pragma once

#include "formats/tracepipe.h"

bool provenance_check_header(const json_t *header, struct tp_error *error);
bool provenance_check_trailer(const json_t *trailer, const json_t *header, struct tp_error *error);

/* A copy of `trailer`, which may be NULL, with statistics for every stage of the header. */
json_t *provenance_complete_trailer(const json_t *trailer, const json_t *header);

/* The shape that a header and a trailer must have, and how to find their stages. */
#pragma once

#include "formats/tracepipe.h"

/* These take a header, a trailer or a report, of any shape. A stage that is absent is NULL. */
size_t header_stage_count(const json_t *header);
json_t *header_stage(const json_t *header, size_t index);
json_t *header_last_stage(const json_t *header);

bool provenance_check_header(const json_t *header, struct tp_error *error);
bool provenance_check_trailer(const json_t *trailer, const json_t *header, struct tp_error *error);

/* A copy of `trailer`, which may be NULL, with statistics for every stage of the header. */
json_t *provenance_complete_trailer(const json_t *trailer, const json_t *header);

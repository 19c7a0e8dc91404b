/* Blocks and modules as bytes. */
#pragma once

#include "formats/bytes.h"
#include "formats/tracepipe.h"

void definition_put_block(struct buffer *buffer, const struct tp_block *block);
void definition_put_module(struct buffer *buffer, const struct tp_module *module);

/* Each adds the one definition at the cursor to `code`. */
bool definition_take_block(struct cursor *cursor, struct tp_code *code, struct tp_error *error);
bool definition_take_module(struct cursor *cursor, struct tp_code *code, struct tp_error *error);

/* The text that is the same each time an entry runs, made once for each block. */
#pragma once

#include "formats/tracepipe.h"
#include "lib/analysis/dump/sheet.h"

enum label_kind { LABEL_PC, LABEL_WORD, LABEL_OP, LABEL_SYMBOL, LABEL_ASSEMBLY, LABEL_KIND_COUNT };

/* Label `kind` is the bytes of `text` from starts[kind] to starts[kind + 1]. */
struct entry_labels {
    const char *text;
    uint32_t starts[LABEL_KIND_COUNT + 1];
};

struct labels;

/* Unless `is_sparc`, an entry has no word, and its class stands for its mnemonic. */
struct labels *labels_new(const struct tp_code *code, bool is_sparc);
void labels_free(struct labels *labels);

/* One for each of the block's entries, valid until the next call. */
const struct entry_labels *labels_of(struct labels *labels, uint32_t block);

static inline void sheet_label(struct sheet *sheet, const struct entry_labels *labels,
                               enum label_kind kind)
{
    sheet_bytes(sheet, labels->text + labels->starts[kind],
                labels->starts[kind + 1] - labels->starts[kind]);
}

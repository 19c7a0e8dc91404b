/*
 * A label is text that is the same each time an entry runs: its pc, word, mnemonic, symbol or
 * disassembly. Labels are formatted once per block and cached, so printing one is a copy.
 */
#pragma once

#include "formats/tracepipe.h"
#include "lib/analysis/dump/textbuf.h"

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

static inline void textbuf_label(struct textbuf *buffer, const struct entry_labels *labels,
                                 enum label_kind kind)
{
    textbuf_bytes(buffer, labels->text + labels->starts[kind],
                  labels->starts[kind + 1] - labels->starts[kind]);
}

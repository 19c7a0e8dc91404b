/* Formats and caches the labels of each block's entries. */
#include "lib/analysis/dump/labels.h"

#include "formats/names.h"
#include "lib/base/text.h"
#include "lib/isa/sparc/disassemble.h"

#include <stdlib.h>

/* Past MAX_BYTES all labels are dropped, to be made again as needed. */
enum { MAX_BYTES = 16 << 20, LONGEST_SYMBOL = 4096 };

struct labels {
    const struct tp_code *code;
    bool is_sparc;
    struct entry_labels **blocks; /* each allocation holds the entries and then their text */
    size_t capacity, bytes;
    struct textbuf scratch;
};

struct labels *labels_new(const struct tp_code *code, bool is_sparc)
{
    struct labels *labels = alloc_zeroed(1, sizeof *labels);
    labels->code = code;
    labels->is_sparc = is_sparc;
    return labels;
}

static void drop_all(struct labels *labels)
{
    for (size_t i = 0; i < labels->capacity; i++) {
        free(labels->blocks[i]);
        labels->blocks[i] = NULL;
    }
    labels->bytes = 0;
}

void labels_free(struct labels *labels)
{
    drop_all(labels);
    free(labels->blocks);
    free(labels->scratch.text);
    free(labels);
}

static void add_symbol(struct textbuf *buffer, const struct tp_symbol *symbol, uint64_t address)
{
    char *name = alloc_printf("%.*s", LONGEST_SYMBOL, symbol->name);
    char *escaped = text_escape(name);
    textbuf_text(buffer, escaped);
    free(escaped);
    free(name);
    if (address != symbol->address) {
        textbuf_char(buffer, '+');
        textbuf_hex(buffer, address - symbol->address, 1);
    }
}

static void add_assembly(struct labels *labels, const struct tp_block *block, unsigned index)
{
    const struct tp_entry *entry = &block->entries[index];
    char text[SPARC_TEXT_SIZE];
    sparc_disassemble(entry->word, entry->pc, text);
    for (const char *at = text; *at; at++)
        textbuf_char(&labels->scratch, (char)(*at == '\t' ? ' ' : *at));
    if (!block->target || index != block->branch_entry)
        return;
    const struct tp_symbol *target = tp_code_symbol(labels->code, block->module, block->target);
    if (target) {
        textbuf_text(&labels->scratch, " <");
        add_symbol(&labels->scratch, target, block->target);
        textbuf_char(&labels->scratch, '>');
    }
}

static void format_entry_labels(struct labels *labels, const struct tp_block *block, unsigned index,
                                uint32_t starts[LABEL_KIND_COUNT + 1])
{
    const struct tp_entry *entry = &block->entries[index];
    struct textbuf *scratch = &labels->scratch;
    const bool fetched = entry->role == TP_ROLE_EXECUTED || entry->role == TP_ROLE_ANNULLED;
    const bool has_word = labels->is_sparc && fetched, has_pc = entry->role != TP_ROLE_DATA;

    starts[LABEL_PC] = (uint32_t)scratch->size;
    if (has_pc)
        textbuf_hex(scratch, entry->pc, 1);

    starts[LABEL_WORD] = (uint32_t)scratch->size;
    if (has_word)
        textbuf_hex(scratch, entry->word, 2 * sizeof entry->word);

    starts[LABEL_OP] = (uint32_t)scratch->size;
    char mnemonic[SPARC_MNEMONIC_SIZE];
    if (has_word)
        sparc_mnemonic(entry->word, mnemonic);
    textbuf_text(scratch, has_word ? mnemonic : class_names[entry->insn_class]);

    starts[LABEL_SYMBOL] = (uint32_t)scratch->size;
    const struct tp_symbol *symbol = tp_code_symbol(labels->code, block->module, entry->pc);
    if (symbol && has_pc)
        add_symbol(scratch, symbol, entry->pc);

    starts[LABEL_ASSEMBLY] = (uint32_t)scratch->size;
    if (has_word)
        add_assembly(labels, block, index);
    else if (fetched)
        textbuf_text(scratch, class_names[entry->insn_class]);
    starts[LABEL_KIND_COUNT] = (uint32_t)scratch->size;
}

static struct entry_labels *make_labels(struct labels *labels, const struct tp_block *block)
{
    struct entry_labels offsets[TP_MAX_ENTRIES];
    labels->scratch.size = 0;
    for (unsigned i = 0; i < block->entry_count; i++)
        format_entry_labels(labels, block, i, offsets[i].starts);

    const size_t bytes = block->entry_count * sizeof offsets[0] + labels->scratch.size;
    struct entry_labels *entries = alloc_zeroed(bytes, 1);
    const char *text =
        memcpy(entries + block->entry_count, labels->scratch.text, labels->scratch.size);
    for (unsigned i = 0; i < block->entry_count; i++) {
        entries[i] = offsets[i];
        entries[i].text = text;
    }
    labels->bytes += bytes;
    return entries;
}

const struct entry_labels *labels_of(struct labels *labels, uint32_t block)
{
    RESERVE(labels->blocks, labels->capacity, (size_t)block + 1);
    if (labels->blocks[block])
        return labels->blocks[block];
    if (labels->bytes > MAX_BYTES)
        drop_all(labels);
    return labels->blocks[block] = make_labels(labels, labels->code->blocks[block]);
}

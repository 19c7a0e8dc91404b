/* Parses the list given to trace-dump --fields, and formats its tab-separated rows. */
#include "formats/names.h"
#include "lib/analysis/dump/record.h"
#include "lib/base/words.h"

#include <stdlib.h>

const char *const field_names[FIELD_COUNT + 1] = {
    [FIELD_THREAD] = "thread", [FIELD_INDEX] = "index", [FIELD_PC] = "pc",
    [FIELD_SYMBOL] = "symbol", [FIELD_WORD] = "word",   [FIELD_OP] = "op",
    [FIELD_ASM] = "asm",       [FIELD_CLASS] = "class", [FIELD_BRANCH] = "branch",
    [FIELD_TAKEN] = "taken",   [FIELD_ADDR] = "addr",   [FIELD_ACCESS] = "access",
    [FIELD_SIZE] = "size",     [FIELD_MISS] = "miss",   [FIELD_FETCH_MISS] = "fetch_miss",
    [FIELD_CYCLE] = "cycle",   [FIELD_COSTS] = "costs",
};

bool field_list_parse(const char *text, struct field_list *list, struct tp_error *error)
{
    for (list->count = 0; list->count < MAX_FIELDS; text++) {
        text += strspn(text, " ");
        size_t length = strcspn(text, ",");
        const char *const end = text + length;
        while (length && text[length - 1] == ' ')
            length--;
        char name[WORD_BYTES];
        snprintf(name, sizeof name, "%.*s", (int)length, text);
        unsigned field = 0;
        if (!word_choose(name, field_names, &field, error))
            return error_set(error, "unknown field '%s': %s", name, error->message);
        list->fields[list->count++] = (enum dump_field)field;
        if (!*(text = end))
            return true;
    }
    return error_set(error, "there may be at most %d fields", MAX_FIELDS);
}

unsigned record_outcome(const struct dump_record *record, unsigned access)
{
    unsigned outcome = 0;
    for (const struct tp_miss *miss = record->misses; miss != record->misses_end; miss++)
        if (miss->access == access)
            outcome |= miss->outcome;
    return outcome;
}

void format_outcome(struct textbuf *buffer, unsigned outcome)
{
    for (unsigned bit = 0; bit < NAMED_OUTCOME_BITS && outcome >> bit; bit++) {
        if (!(outcome >> bit & 1))
            continue;
        if (outcome & ((1U << bit) - 1))
            textbuf_char(buffer, '+');
        textbuf_text(buffer, outcome_names[bit]);
    }
}

void format_charges(struct textbuf *buffer, const struct dump_record *record, char separator)
{
    for (const struct tp_charge *charge = record->charges; charge != record->charges_end;
         charge++) {
        if (charge != record->charges)
            textbuf_char(buffer, separator);
        textbuf_text(buffer, record->timing->metrics[charge->metric].name);
        textbuf_char(buffer, '=');
        textbuf_decimal(buffer, charge->amount, 0);
    }
}

static void add_accesses(struct textbuf *buffer, const struct dump_record *record,
                         enum dump_field field)
{
    for (unsigned i = 0; i < record->entry->access_count; i++) {
        const unsigned index = record->entry->first_access + i;
        const struct tp_access *access = &record->block->accesses[index];
        if (i)
            textbuf_char(buffer, ',');
        if (field == FIELD_ADDR)
            textbuf_hex(buffer, tp_address(access, record->slots), 1);
        else if (field == FIELD_ACCESS)
            textbuf_text(buffer, access_names[access->kind]);
        else if (field == FIELD_SIZE)
            textbuf_decimal(buffer, access->size, 0);
        else
            format_outcome(buffer, record_outcome(record, index));
    }
}

static void add_field(struct textbuf *buffer, const struct dump_record *record,
                      enum dump_field field)
{
    switch (field) {
    case FIELD_THREAD:
        textbuf_decimal(buffer, record->thread, 0);
        break;
    case FIELD_INDEX:
        textbuf_decimal(buffer, record->index, 0);
        break;
    case FIELD_PC:
        textbuf_label(buffer, record->labels, LABEL_PC);
        break;
    case FIELD_SYMBOL:
        textbuf_label(buffer, record->labels, LABEL_SYMBOL);
        break;
    case FIELD_WORD:
        textbuf_label(buffer, record->labels, LABEL_WORD);
        break;
    case FIELD_OP:
        textbuf_label(buffer, record->labels, LABEL_OP);
        break;
    case FIELD_ASM:
        textbuf_label(buffer, record->labels, LABEL_ASSEMBLY);
        break;
    case FIELD_CLASS:
        textbuf_text(buffer, class_names[record->entry->insn_class]);
        break;
    case FIELD_BRANCH:
        if (record_is_branch(record))
            textbuf_text(buffer, branch_names[record->block->branch]);
        break;
    case FIELD_TAKEN:
        if (record_is_branch(record))
            textbuf_decimal(buffer, record->block->taken, 0);
        break;
    case FIELD_FETCH_MISS:
        format_outcome(buffer, record_outcome(record, TP_FETCH));
        break;
    case FIELD_CYCLE:
        if (record->timing)
            textbuf_decimal(buffer, record->cycle, 0);
        break;
    case FIELD_COSTS:
        format_charges(buffer, record, ',');
        break;
    default:
        add_accesses(buffer, record, field);
    }
}

void format_fields(struct textbuf *buffer, const struct dump_record *record,
                   const struct field_list *fields)
{
    for (size_t i = 0; i < fields->count; i++) {
        add_field(buffer, record, fields->fields[i]);
        textbuf_char(buffer, i + 1 < fields->count ? '\t' : '\n');
    }
}

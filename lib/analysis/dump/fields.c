/* The rows of --fields. */
#include "formats/names.h"
#include "lib/analysis/dump/step.h"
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
    for (list->count = 0; list->count < MOST_FIELDS; text++) {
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
        list->fields[list->count++] = (enum field)field;
        if (!*(text = end))
            return true;
    }
    return error_set(error, "there may be at most %d fields", MOST_FIELDS);
}

unsigned step_outcome(const struct step *step, unsigned access)
{
    unsigned outcome = 0;
    for (const struct tp_miss *miss = step->misses; miss != step->misses_end; miss++)
        if (miss->access == access)
            outcome |= miss->outcome;
    return outcome;
}

void sheet_outcome(struct sheet *sheet, unsigned outcome)
{
    for (unsigned bit = 0; bit < NAMED_OUTCOME_BITS && outcome >> bit; bit++) {
        if (!(outcome >> bit & 1))
            continue;
        if (outcome & ((1U << bit) - 1))
            sheet_char(sheet, '+');
        sheet_text(sheet, outcome_names[bit]);
    }
}

void sheet_charges(struct sheet *sheet, const struct step *step, char separator)
{
    for (const struct tp_charge *charge = step->charges; charge != step->charges_end; charge++) {
        if (charge != step->charges)
            sheet_char(sheet, separator);
        sheet_text(sheet, step->timing->metrics[charge->metric].name);
        sheet_char(sheet, '=');
        sheet_decimal(sheet, charge->amount, 0);
    }
}

static void add_accesses(struct sheet *sheet, const struct step *step, enum field field)
{
    for (unsigned i = 0; i < step->entry->access_count; i++) {
        const unsigned index = step->entry->first_access + i;
        const struct tp_access *access = &step->block->accesses[index];
        if (i)
            sheet_char(sheet, ',');
        if (field == FIELD_ADDR)
            sheet_hex(sheet, tp_address(access, step->slots), 1);
        else if (field == FIELD_ACCESS)
            sheet_text(sheet, access_names[access->kind]);
        else if (field == FIELD_SIZE)
            sheet_decimal(sheet, access->size, 0);
        else
            sheet_outcome(sheet, step_outcome(step, index));
    }
}

static void add_field(struct sheet *sheet, const struct step *step, enum field field)
{
    switch (field) {
    case FIELD_THREAD:
        sheet_decimal(sheet, step->thread, 0);
        break;
    case FIELD_INDEX:
        sheet_decimal(sheet, step->index, 0);
        break;
    case FIELD_PC:
        sheet_label(sheet, step->labels, LABEL_PC);
        break;
    case FIELD_SYMBOL:
        sheet_label(sheet, step->labels, LABEL_SYMBOL);
        break;
    case FIELD_WORD:
        sheet_label(sheet, step->labels, LABEL_WORD);
        break;
    case FIELD_OP:
        sheet_label(sheet, step->labels, LABEL_OP);
        break;
    case FIELD_ASM:
        sheet_label(sheet, step->labels, LABEL_ASSEMBLY);
        break;
    case FIELD_CLASS:
        sheet_text(sheet, class_names[step->entry->insn_class]);
        break;
    case FIELD_BRANCH:
        if (step_branches(step))
            sheet_text(sheet, branch_names[step->block->branch]);
        break;
    case FIELD_TAKEN:
        if (step_branches(step))
            sheet_decimal(sheet, step->block->taken, 0);
        break;
    case FIELD_FETCH_MISS:
        sheet_outcome(sheet, step_outcome(step, TP_FETCH));
        break;
    case FIELD_CYCLE:
        if (step->timing)
            sheet_decimal(sheet, step->cycle, 0);
        break;
    case FIELD_COSTS:
        sheet_charges(sheet, step, ',');
        break;
    default:
        add_accesses(sheet, step, field);
    }
}

void sheet_row(struct sheet *sheet, const struct step *step, const struct field_list *fields)
{
    for (size_t i = 0; i < fields->count; i++) {
        add_field(sheet, step, fields->fields[i]);
        sheet_char(sheet, i + 1 < fields->count ? '\t' : '\n');
    }
}

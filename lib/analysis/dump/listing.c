/* The lines of a listing. */
#include "formats/names.h"
#include "lib/analysis/dump/step.h"
#include "lib/base/text.h"

#include <stdlib.h>

enum {
    THREAD_WIDTH = 6,
    CYCLE_WIDTH = 10,
    PC_WIDTH = 10,
    SYMBOL_WIDTH = 26,
    WORD_WIDTH = 10,
    ASSEMBLY_WIDTH = 32,
};

static const char gap[] = "  ";

/* Starts the next column, whose place is `width` and a gap after `column`, or later if need be. */
static size_t next_column(struct sheet *sheet, size_t column, size_t width)
{
    sheet_pad(sheet, column + width);
    sheet_text(sheet, gap);
    return column + width + strlen(gap);
}

static void end_line(struct sheet *sheet)
{
    while (sheet->text[sheet->size - 1] == ' ')
        sheet->size--;
    sheet_char(sheet, '\n');
}

void sheet_titles(struct sheet *sheet, bool timed)
{
    char *titles =
        alloc_printf("%*s%*s  %-*s  %-*s  %-*s  %-*s  details\n", THREAD_WIDTH, "thread",
                     timed ? CYCLE_WIDTH + 2 : 0, timed ? "cycle" : "", PC_WIDTH, "pc",
                     SYMBOL_WIDTH, "symbol", WORD_WIDTH, "word", ASSEMBLY_WIDTH, "instruction");
    sheet_text(sheet, titles);
    free(titles);
}

static void add_miss(struct sheet *sheet, const char *title, unsigned outcome)
{
    if (!outcome)
        return;
    sheet_text(sheet, title);
    sheet_outcome(sheet, outcome);
    sheet_text(sheet, gap);
}

static void add_details(struct sheet *sheet, const struct step *step)
{
    if (step->entry->role == TP_ROLE_ANNULLED)
        sheet_text(sheet, "(annulled)  ");
    if (step_branches(step) && step->block->branch == TP_BRANCH_CONDITIONAL)
        sheet_text(sheet, step->block->taken ? "taken  " : "not taken  ");
    add_miss(sheet, "fetch miss ", step_outcome(step, TP_FETCH));
    for (unsigned i = 0; i < step->entry->access_count; i++) {
        const unsigned index = step->entry->first_access + i;
        const struct tp_access *access = &step->block->accesses[index];
        sheet_text(sheet, access_names[access->kind]);
        sheet_char(sheet, ' ');
        sheet_decimal(sheet, access->size, 0);
        sheet_text(sheet, " at ");
        sheet_hex(sheet, tp_address(access, step->slots), 1);
        sheet_text(sheet, gap);
        add_miss(sheet, "miss ", step_outcome(step, index));
    }
    if (step->charges != step->charges_end) {
        sheet_char(sheet, '[');
        sheet_charges(sheet, step, ' ');
        sheet_char(sheet, ']');
    }
}

void sheet_line(struct sheet *sheet, const struct step *step, bool timed)
{
    sheet_decimal(sheet, step->thread, THREAD_WIDTH);
    sheet_text(sheet, gap);
    size_t column = sheet->size;
    if (step->timing)
        sheet_decimal(sheet, step->cycle, CYCLE_WIDTH);
    if (timed)
        column = next_column(sheet, column, CYCLE_WIDTH);
    sheet_label(sheet, step->labels, LABEL_PC);
    next_column(sheet, column, PC_WIDTH);

    /* Wide addresses move all the rest along, so that a library's lines stay in columns. */
    column = sheet->size;
    sheet_label(sheet, step->labels, LABEL_SYMBOL);
    column = next_column(sheet, column, SYMBOL_WIDTH);
    sheet_label(sheet, step->labels, LABEL_WORD);
    column = next_column(sheet, column, WORD_WIDTH);
    sheet_label(sheet, step->labels, LABEL_ASSEMBLY);
    if (step->entry->role == TP_ROLE_TRAP)
        sheet_text(sheet, "(trap work)");
    else if (step->entry->role == TP_ROLE_DATA)
        sheet_text(sheet, "(data)");
    next_column(sheet, column, ASSEMBLY_WIDTH);
    add_details(sheet, step);
    end_line(sheet);
}

static void add_argument(struct sheet *sheet, uint64_t value, enum argument_form form)
{
    if (form == ARGUMENT_HEX) {
        sheet_hex(sheet, value, 1);
    } else if (form == ARGUMENT_ID && value == TP_NONE) {
        sheet_text(sheet, "none");
    } else if (form == ARGUMENT_SIGNED && (int64_t)value < 0) {
        sheet_char(sheet, '-');
        sheet_decimal(sheet, -value, 0);
    } else {
        sheet_decimal(sheet, value, 0);
    }
}

void sheet_event(struct sheet *sheet, const struct tp_event *event, uint32_t thread,
                 const struct tp_code *code)
{
    const struct event_form *form = event_form(event->kind);
    sheet_decimal(sheet, thread, THREAD_WIDTH);
    sheet_text(sheet, "  -- ");
    sheet_text(sheet, form ? form->name : "event_");
    if (!form)
        sheet_decimal(sheet, event->kind, 0);
    for (unsigned i = 0; i < event->argument_count; i++) {
        sheet_char(sheet, ' ');
        if (form && form->arguments[i].name) {
            sheet_text(sheet, form->arguments[i].name);
            sheet_char(sheet, '=');
        }
        add_argument(sheet, event->arguments[i], form ? form->arguments[i].form : ARGUMENT_HEX);
    }
    if (event->kind == TP_EVENT_MODULE && event->arguments[0] < code->module_count) {
        char *path = text_escape(code->modules[event->arguments[0]]->path);
        sheet_text(sheet, " path=");
        sheet_text(sheet, path);
        free(path);
    }
    sheet_char(sheet, '\n');
}

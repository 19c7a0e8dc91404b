/* Formats the lines of trace-dump's default listing. */
#include "formats/names.h"
#include "lib/analysis/dump/record.h"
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

/*
 * Pads the column that starts at `column` to `width` and adds a gap. Returns where the next column
 * should start; long text may already have passed it.
 */
static size_t next_column(struct textbuf *buffer, size_t column, size_t width)
{
    textbuf_pad(buffer, column + width);
    textbuf_text(buffer, gap);
    return column + width + strlen(gap);
}

static void end_line(struct textbuf *buffer)
{
    while (buffer->text[buffer->size - 1] == ' ')
        buffer->size--;
    textbuf_char(buffer, '\n');
}

void format_listing_header(struct textbuf *buffer, bool timed)
{
    char *titles =
        alloc_printf("%*s%*s  %-*s  %-*s  %-*s  %-*s  details\n", THREAD_WIDTH, "thread",
                     timed ? CYCLE_WIDTH + 2 : 0, timed ? "cycle" : "", PC_WIDTH, "pc",
                     SYMBOL_WIDTH, "symbol", WORD_WIDTH, "word", ASSEMBLY_WIDTH, "instruction");
    textbuf_text(buffer, titles);
    free(titles);
}

static void add_miss(struct textbuf *buffer, const char *title, unsigned outcome)
{
    if (!outcome)
        return;
    textbuf_text(buffer, title);
    format_outcome(buffer, outcome);
    textbuf_text(buffer, gap);
}

static void add_details(struct textbuf *buffer, const struct dump_record *record)
{
    if (record->entry->role == TP_ROLE_ANNULLED)
        textbuf_text(buffer, "(annulled)  ");
    if (record_is_branch(record) && record->block->branch == TP_BRANCH_CONDITIONAL)
        textbuf_text(buffer, record->block->taken ? "taken  " : "not taken  ");
    add_miss(buffer, "fetch miss ", record_outcome(record, TP_FETCH));
    for (unsigned i = 0; i < record->entry->access_count; i++) {
        const unsigned index = record->entry->first_access + i;
        const struct tp_access *access = &record->block->accesses[index];
        textbuf_text(buffer, access_names[access->kind]);
        textbuf_char(buffer, ' ');
        textbuf_decimal(buffer, access->size, 0);
        textbuf_text(buffer, " at ");
        textbuf_hex(buffer, tp_address(access, record->slots), 1);
        textbuf_text(buffer, gap);
        add_miss(buffer, "miss ", record_outcome(record, index));
    }
    if (record->charges != record->charges_end) {
        textbuf_char(buffer, '[');
        format_charges(buffer, record, ' ');
        textbuf_char(buffer, ']');
    }
}

void format_listing_line(struct textbuf *buffer, const struct dump_record *record, bool timed)
{
    textbuf_decimal(buffer, record->thread, THREAD_WIDTH);
    textbuf_text(buffer, gap);
    size_t column = buffer->size;
    if (record->timing)
        textbuf_decimal(buffer, record->cycle, CYCLE_WIDTH);
    if (timed)
        column = next_column(buffer, column, CYCLE_WIDTH);
    textbuf_label(buffer, record->labels, LABEL_PC);
    next_column(buffer, column, PC_WIDTH);

    /*
     * A wide pc shifts the remaining columns, so that the lines of a shared library still align
     * with each other.
     */
    column = buffer->size;
    textbuf_label(buffer, record->labels, LABEL_SYMBOL);
    column = next_column(buffer, column, SYMBOL_WIDTH);
    textbuf_label(buffer, record->labels, LABEL_WORD);
    column = next_column(buffer, column, WORD_WIDTH);
    textbuf_label(buffer, record->labels, LABEL_ASSEMBLY);
    if (record->entry->role == TP_ROLE_TRAP)
        textbuf_text(buffer, "(trap work)");
    else if (record->entry->role == TP_ROLE_DATA)
        textbuf_text(buffer, "(data)");
    next_column(buffer, column, ASSEMBLY_WIDTH);
    add_details(buffer, record);
    end_line(buffer);
}

static void add_argument(struct textbuf *buffer, uint64_t value, enum argument_form form)
{
    if (form == ARGUMENT_HEX) {
        textbuf_hex(buffer, value, 1);
    } else if (form == ARGUMENT_ID && value == TP_NONE) {
        textbuf_text(buffer, "none");
    } else if (form == ARGUMENT_SIGNED && (int64_t)value < 0) {
        textbuf_char(buffer, '-');
        textbuf_decimal(buffer, -value, 0);
    } else {
        textbuf_decimal(buffer, value, 0);
    }
}

void format_listing_event(struct textbuf *buffer, const struct tp_event *event, uint32_t thread,
                          const struct tp_code *code)
{
    const struct event_form *form = event_form(event->kind);
    textbuf_decimal(buffer, thread, THREAD_WIDTH);
    textbuf_text(buffer, "  -- ");
    textbuf_text(buffer, form ? form->name : "event_");
    if (!form)
        textbuf_decimal(buffer, event->kind, 0);
    for (unsigned i = 0; i < event->argument_count; i++) {
        textbuf_char(buffer, ' ');
        if (form && form->arguments[i].name) {
            textbuf_text(buffer, form->arguments[i].name);
            textbuf_char(buffer, '=');
        }
        add_argument(buffer, event->arguments[i], form ? form->arguments[i].form : ARGUMENT_HEX);
    }
    if (event->kind == TP_EVENT_MODULE && event->arguments[0] < code->module_count) {
        char *path = text_escape(code->modules[event->arguments[0]]->path);
        textbuf_text(buffer, " path=");
        textbuf_text(buffer, path);
        free(path);
    }
    textbuf_char(buffer, '\n');
}

/* Collects the times of uops, and prints them as text, for Konata or for gem5's o3-pipeview.py. */
#include "lib/model/core/detailed/pipeview.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/isa/sparc/disassemble.h"
#include "lib/model/core/detailed/pipeline.h"

#include <inttypes.h>
#include <stdlib.h>

enum pipeview_stage { FETCHED, DISPATCHED, ISSUED, DONE, LEFT, PIPEVIEW_STAGE_COUNT };

enum {
    TEXT_CYCLES = 64, /* across the page */
    TEXT_LABEL = 30,
    O3_TICKS = 1000, /* in a cycle, as gem5's viewer expects */
};

struct pipeview_row {
    uint64_t at[PIPEVIEW_STAGE_COUNT]; /* zero for what it never reached */
    uint64_t number, pc;
    uint32_t word, thread;
    uint8_t role, insn_class, place;
    bool retired;
};

struct pipeview {
    uint64_t skip, end, retired;
    struct pipeview_row *rows;
    size_t count, capacity;
};

struct pipeview *pipeview_new(uint64_t skip, uint64_t count)
{
    const struct pipeview empty = {.skip = skip, .end = skip + min(count, ~skip)};
    return alloc_copy(&empty, 1, sizeof empty);
}

void pipeview_free(struct pipeview *pipeview)
{
    if (pipeview)
        free(pipeview->rows);
    free(pipeview);
}

void pipeview_add(struct pipeview *pipeview, const struct uop *uop, bool retired)
{
    const struct static_op *operation = uop->operation;
    const struct context *context = uop->context;
    pipeview->retired += retired && operation->flags & OPERATION_COUNTED;
    /* What is squashed leaves before older operations do, so it is kept from a little sooner. */
    const uint64_t lead = retired ? 0 : context->uop_mask + 1;
    if (pipeview->retired + lead <= pipeview->skip || pipeview->retired > pipeview->end)
        return;
    const uint64_t now = context->pipeline->now;
    RESERVE(pipeview->rows, pipeview->capacity, pipeview->count + 1);
    pipeview->rows[pipeview->count++] = (struct pipeview_row){
        .at = {uop->fetched, uop->state == UOP_FETCHED ? 0 : uop->dispatched,
               uop->state >= UOP_ASKED && uop->issued <= now ? uop->issued : 0,
               uop->state == UOP_DONE ? uop->done : 0, now},
        .number = uop->number,
        .pc = uop->pc,
        .word = operation->entry->word,
        .thread = context->thread,
        .role = operation->entry->role,
        .insn_class = operation->flags & OPERATION_LOAD    ? TP_CLASS_LOAD
                      : operation->flags & OPERATION_STORE ? TP_CLASS_STORE
                                                           : operation->entry->insn_class,
        .place = operation->place,
        .retired = retired,
    };
}

static int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static int by_fetch(const void *left, const void *right)
{
    const struct pipeview_row *a = left, *b = right;
    if (a->at[FETCHED] != b->at[FETCHED])
        return compare_numbers(a->at[FETCHED], b->at[FETCHED]);
    return a->thread != b->thread ? compare_numbers(a->thread, b->thread)
                                  : compare_numbers(a->number, b->number);
}

static void label(const struct pipeview_row *row, char text[SPARC_TEXT_SIZE + 16])
{
    static const char *const roles[TP_ROLE_COUNT] = {"", "(annulled) ", "(trap) ", ""};
    char insn[SPARC_TEXT_SIZE];
    if (row->word != 0)
        sparc_disassemble(row->word, row->pc, insn);
    const char *kind = row->insn_class == TP_CLASS_LOAD     ? "load"
                       : row->insn_class == TP_CLASS_STORE  ? "store"
                       : row->insn_class == TP_CLASS_BRANCH ? "branch"
                                                            : "operation";
    snprintf(text, SPARC_TEXT_SIZE + 16, "%s%s", roles[row->role], row->word ? insn : kind);
}

/* Returns the letter of the last milestone in this cycle, or else the mark of the current stage. */
static char mark_at(const struct pipeview_row *row, uint64_t cycle)
{
    for (int milestone = LEFT; milestone >= FETCHED; milestone--) {
        if (row->at[milestone] == cycle)
            return (row->retired ? "fdicr" : "fdicx")[milestone];
        if (row->at[milestone] != 0 && row->at[milestone] < cycle)
            return "..=- "[milestone];
    }
    return ' ';
}

static void print_text(const struct pipeview_row *rows, size_t count, FILE *out)
{
    fputs("f fetch, d dispatch, i issue, c complete, r retire, x squash\n", out);
    for (const struct pipeview_row *row = rows; row != rows + count; row++) {
        char text[SPARC_TEXT_SIZE + 16];
        label(row, text);
        fprintf(out, "%8" PRIx64 " %-*.*s", row->pc, TEXT_LABEL, TEXT_LABEL, text);
        /* Time wraps round the page, and a line that would show no change is left out. */
        uint64_t shown = CYCLE_NEVER;
        for (enum pipeview_stage milestone = FETCHED; milestone < PIPEVIEW_STAGE_COUNT;
             milestone++) {
            const uint64_t start = row->at[milestone] - row->at[milestone] % TEXT_CYCLES;
            if (row->at[milestone] == 0 || start == shown)
                continue;
            fprintf(out, "%*s %9" PRIu64 " |", shown == CYCLE_NEVER ? 0 : 9 + TEXT_LABEL, "",
                    start);
            for (uint64_t cycle = start; cycle != start + TEXT_CYCLES; cycle++)
                fputc(cycle ? mark_at(row, cycle) : ' ', out);
            fputs("|\n", out);
            shown = start;
        }
    }
}

/* Decode and rename are not stages of their own here, so they are shown with fetch and dispatch. */
static void print_o3pipeview(const struct pipeview_row *rows, size_t count, FILE *out)
{
    for (size_t i = 0; i < count; i++) {
        const struct pipeview_row *row = &rows[i];
        const uint64_t *at = row->at;
        char text[SPARC_TEXT_SIZE + 16];
        label(row, text);
        fprintf(out, "O3PipeView:fetch:%" PRIu64 ":0x%08" PRIx64 ":%u:%zu:%s\n",
                at[FETCHED] * O3_TICKS, row->pc, row->place, i + 1, text);
        const struct {
            const char *name;
            uint64_t cycle;
        } stages[] = {{"decode", at[FETCHED] < at[LEFT] ? at[FETCHED] + 1 : 0},
                      {"rename", at[DISPATCHED]},
                      {"dispatch", at[DISPATCHED]},
                      {"issue", at[ISSUED]},
                      {"complete", at[DONE]}};
        for (size_t stage = 0; stage < COUNT_OF(stages); stage++)
            fprintf(out, "O3PipeView:%s:%" PRIu64 "\n", stages[stage].name,
                    stages[stage].cycle * O3_TICKS);
        fprintf(out, "O3PipeView:retire:%" PRIu64 ":store:0\n",
                row->retired ? at[LEFT] * O3_TICKS : 0);
    }
}

struct kanata_event {
    uint64_t cycle;
    uint32_t row;
    enum pipeview_stage milestone;
};

static int by_cycle(const void *left, const void *right)
{
    const struct kanata_event *a = left, *b = right;
    if (a->cycle != b->cycle)
        return compare_numbers(a->cycle, b->cycle);
    return a->row != b->row ? compare_numbers(a->row, b->row)
                            : compare_numbers(a->milestone, b->milestone);
}

static void print_kanata_event(const struct pipeview_row *row, struct kanata_event event,
                               uint64_t *retired, FILE *out)
{
    static const char *const stages[] = {"F", "Ds", "X", "Cm"};
    if (event.milestone == FETCHED) {
        char text[SPARC_TEXT_SIZE + 16];
        label(row, text);
        fprintf(out, "I\t%" PRIu32 "\t%" PRIu32 "\t%" PRIu32 "\n", event.row, event.row,
                row->thread);
        fprintf(out, "L\t%" PRIu32 "\t0\t%" PRIx64 ": %s\n", event.row, row->pc, text);
    }
    if (event.milestone != LEFT) {
        fprintf(out, "S\t%" PRIu32 "\t0\t%s\n", event.row, stages[event.milestone]);
        return;
    }
    fprintf(out, "R\t%" PRIu32 "\t%" PRIu64 "\t%d\n", event.row, *retired, !row->retired);
    *retired += row->retired;
}

static void print_kanata(const struct pipeview_row *rows, size_t count, FILE *out)
{
    struct kanata_event *events = alloc_zeroed(count * PIPEVIEW_STAGE_COUNT, sizeof *events);
    size_t event_count = 0;
    for (uint32_t i = 0; i < count; i++)
        for (enum pipeview_stage milestone = FETCHED; milestone < PIPEVIEW_STAGE_COUNT; milestone++)
            if (rows[i].at[milestone] != 0)
                events[event_count++] = (struct kanata_event){rows[i].at[milestone], i, milestone};
    qsort(events, event_count, sizeof *events, by_cycle);
    uint64_t cycle = events->cycle, retired = 0;
    fprintf(out, "Kanata\t0004\nC=\t%" PRIu64 "\n", cycle);
    for (size_t i = 0; i < event_count; cycle = events[i++].cycle) {
        if (events[i].cycle != cycle)
            fprintf(out, "C\t%" PRIu64 "\n", events[i].cycle - cycle);
        print_kanata_event(&rows[events[i].row], events[i], &retired, out);
    }
    free(events);
}

bool pipeview_print(struct pipeview *pipeview, enum pipeview_format format, FILE *out)
{
    if (pipeview->retired <= pipeview->skip)
        return false;
    qsort(pipeview->rows, pipeview->count, sizeof *pipeview->rows, by_fetch);
    const struct pipeview_row *first = pipeview->rows, *last = first + pipeview->count - 1;
    while (!first->retired)
        first++;
    while (!last->retired)
        last--;
    (format == PIPEVIEW_TEXT     ? print_text
     : format == PIPEVIEW_KANATA ? print_kanata
                                 : print_o3pipeview)(first, (size_t)(last - first) + 1, out);
    return true;
}

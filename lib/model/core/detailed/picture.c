#include "lib/model/core/detailed/picture.h"

#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/isa/sparc/disassemble.h"
#include "lib/model/core/detailed/pipeline.h"

#include <inttypes.h>
#include <stdlib.h>

enum moment { FETCHED, DISPATCHED, ISSUED, DONE, LEFT, MOMENT_COUNT };

enum {
    TEXT_CYCLES = 64, /* across the page */
    TEXT_LABEL = 30,
    O3_TICKS = 1000, /* in a cycle, as gem5's viewer expects */
};

struct passage {
    uint64_t at[MOMENT_COUNT]; /* zero for what it never reached */
    uint64_t number, pc;
    uint32_t word, thread;
    uint8_t role, insn_class, place;
    bool retired;
};

struct picture {
    uint64_t skip, end, retired;
    struct passage *passages;
    size_t count, capacity;
};

struct picture *picture_new(uint64_t skip, uint64_t count)
{
    const struct picture empty = {.skip = skip, .end = skip + min(count, ~skip)};
    return alloc_copy(&empty, 1, sizeof empty);
}

void picture_free(struct picture *picture)
{
    if (picture)
        free(picture->passages);
    free(picture);
}

void picture_add(struct picture *picture, const struct flight *flight, bool retired)
{
    const struct operation *operation = flight->operation;
    const struct context *context = flight->context;
    picture->retired += retired && operation->flags & OPERATION_COUNTED;
    /* What is squashed leaves before older operations do, so it is kept from a little sooner. */
    const uint64_t lead = retired ? 0 : context->flight_mask + 1;
    if (picture->retired + lead <= picture->skip || picture->retired > picture->end)
        return;
    const uint64_t now = context->pipeline->now;
    RESERVE(picture->passages, picture->capacity, picture->count + 1);
    picture->passages[picture->count++] = (struct passage){
        .at = {flight->fetched, flight->state == FLIGHT_FETCHED ? 0 : flight->dispatched,
               flight->state >= FLIGHT_ASKED && flight->issued <= now ? flight->issued : 0,
               flight->state == FLIGHT_DONE ? flight->done : 0, now},
        .number = flight->number,
        .pc = flight->pc,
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
    const struct passage *a = left, *b = right;
    if (a->at[FETCHED] != b->at[FETCHED])
        return compare_numbers(a->at[FETCHED], b->at[FETCHED]);
    return a->thread != b->thread ? compare_numbers(a->thread, b->thread)
                                  : compare_numbers(a->number, b->number);
}

static void label(const struct passage *passage, char text[SPARC_TEXT_SIZE + 16])
{
    static const char *const roles[TP_ROLE_COUNT] = {"", "(annulled) ", "(trap) ", ""};
    char insn[SPARC_TEXT_SIZE];
    if (passage->word != 0)
        sparc_disassemble(passage->word, passage->pc, insn);
    const char *kind = passage->insn_class == TP_CLASS_LOAD     ? "load"
                       : passage->insn_class == TP_CLASS_STORE  ? "store"
                       : passage->insn_class == TP_CLASS_BRANCH ? "branch"
                                                                : "operation";
    snprintf(text, SPARC_TEXT_SIZE + 16, "%s%s", roles[passage->role], passage->word ? insn : kind);
}

/* The letter of the last moment in this cycle, or else the mark of the stage that it is in. */
static char mark_at(const struct passage *passage, uint64_t cycle)
{
    for (int moment = LEFT; moment >= FETCHED; moment--) {
        if (passage->at[moment] == cycle)
            return (passage->retired ? "fdicr" : "fdicx")[moment];
        if (passage->at[moment] != 0 && passage->at[moment] < cycle)
            return "..=- "[moment];
    }
    return ' ';
}

static void print_text(const struct passage *passages, size_t count, FILE *out)
{
    fputs("f fetch, d dispatch, i issue, c complete, r retire, x squash\n", out);
    for (const struct passage *passage = passages; passage != passages + count; passage++) {
        char text[SPARC_TEXT_SIZE + 16];
        label(passage, text);
        fprintf(out, "%8" PRIx64 " %-*.*s", passage->pc, TEXT_LABEL, TEXT_LABEL, text);
        /* Time wraps round the page, and a line that would show no change is left out. */
        uint64_t shown = CYCLE_NEVER;
        for (enum moment moment = FETCHED; moment < MOMENT_COUNT; moment++) {
            const uint64_t start = passage->at[moment] - passage->at[moment] % TEXT_CYCLES;
            if (passage->at[moment] == 0 || start == shown)
                continue;
            fprintf(out, "%*s %9" PRIu64 " |", shown == CYCLE_NEVER ? 0 : 9 + TEXT_LABEL, "",
                    start);
            for (uint64_t cycle = start; cycle != start + TEXT_CYCLES; cycle++)
                fputc(cycle ? mark_at(passage, cycle) : ' ', out);
            fputs("|\n", out);
            shown = start;
        }
    }
}

/* Decode and rename are not stages of their own here, so they are shown with fetch and dispatch. */
static void print_o3pipeview(const struct passage *passages, size_t count, FILE *out)
{
    for (size_t i = 0; i < count; i++) {
        const struct passage *passage = &passages[i];
        const uint64_t *at = passage->at;
        char text[SPARC_TEXT_SIZE + 16];
        label(passage, text);
        fprintf(out, "O3PipeView:fetch:%" PRIu64 ":0x%08" PRIx64 ":%u:%zu:%s\n",
                at[FETCHED] * O3_TICKS, passage->pc, passage->place, i + 1, text);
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
                passage->retired ? at[LEFT] * O3_TICKS : 0);
    }
}

struct kanata_event {
    uint64_t cycle;
    uint32_t passage;
    enum moment moment;
};

static int by_cycle(const void *left, const void *right)
{
    const struct kanata_event *a = left, *b = right;
    if (a->cycle != b->cycle)
        return compare_numbers(a->cycle, b->cycle);
    return a->passage != b->passage ? compare_numbers(a->passage, b->passage)
                                    : compare_numbers(a->moment, b->moment);
}

static void print_kanata_event(const struct passage *passage, struct kanata_event event,
                               uint64_t *retired, FILE *out)
{
    static const char *const stages[] = {"F", "Ds", "X", "Cm"};
    if (event.moment == FETCHED) {
        char text[SPARC_TEXT_SIZE + 16];
        label(passage, text);
        fprintf(out, "I\t%" PRIu32 "\t%" PRIu32 "\t%" PRIu32 "\n", event.passage, event.passage,
                passage->thread);
        fprintf(out, "L\t%" PRIu32 "\t0\t%" PRIx64 ": %s\n", event.passage, passage->pc, text);
    }
    if (event.moment != LEFT) {
        fprintf(out, "S\t%" PRIu32 "\t0\t%s\n", event.passage, stages[event.moment]);
        return;
    }
    fprintf(out, "R\t%" PRIu32 "\t%" PRIu64 "\t%d\n", event.passage, *retired, !passage->retired);
    *retired += passage->retired;
}

static void print_kanata(const struct passage *passages, size_t count, FILE *out)
{
    struct kanata_event *events = alloc_zeroed(count * MOMENT_COUNT, sizeof *events);
    size_t event_count = 0;
    for (uint32_t i = 0; i < count; i++)
        for (enum moment moment = FETCHED; moment < MOMENT_COUNT; moment++)
            if (passages[i].at[moment] != 0)
                events[event_count++] = (struct kanata_event){passages[i].at[moment], i, moment};
    qsort(events, event_count, sizeof *events, by_cycle);
    uint64_t cycle = events->cycle, retired = 0;
    fprintf(out, "Kanata\t0004\nC=\t%" PRIu64 "\n", cycle);
    for (size_t i = 0; i < event_count; cycle = events[i++].cycle) {
        if (events[i].cycle != cycle)
            fprintf(out, "C\t%" PRIu64 "\n", events[i].cycle - cycle);
        print_kanata_event(&passages[events[i].passage], events[i], &retired, out);
    }
    free(events);
}

bool picture_print(struct picture *picture, enum picture_format format, FILE *out)
{
    if (picture->retired <= picture->skip)
        return false;
    qsort(picture->passages, picture->count, sizeof *picture->passages, by_fetch);
    const struct passage *first = picture->passages, *last = first + picture->count - 1;
    while (!first->retired)
        first++;
    while (!last->retired)
        last--;
    (format == PICTURE_TEXT     ? print_text
     : format == PICTURE_KANATA ? print_kanata
                                : print_o3pipeview)(first, (size_t)(last - first) + 1, out);
    return true;
}

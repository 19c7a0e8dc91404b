/* Matches the rows of two profiles by name and prints their differences, for profile --diff. */
#include "lib/analysis/profile/diff.h"

#include "lib/analysis/profile/grid.h"
#include "lib/base/alloc.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum diff_side { SIDE_A, SIDE_B, SIDES };

enum { CHANGE_WIDTH = 8 };

struct diff_row {
    const struct table_row *row;
    enum diff_side side; /* of that row */
    uint64_t *amounts;   /* for each common metric, A's and then B's */
};

struct diff {
    const struct profile *profiles[SIDES];
    struct table tables[SIDES];
    struct metric_list metrics[SIDES]; /* those in both profiles; rows are sorted by the first */
    struct diff_row *pairs;
    size_t pair_count;
};

bool view_can_be_compared(enum view view)
{
    return view != BY_INSTRUCTION && view != BY_ARC;
}

static const char *metric_name(const struct diff *diff, uint32_t index)
{
    return diff->profiles[SIDE_A]->metrics.items[diff->metrics[SIDE_A].items[index]].name;
}

static void offer_metric(struct diff *diff, uint32_t in_a)
{
    const uint32_t in_b = metrics_find(&diff->profiles[SIDE_B]->metrics,
                                       diff->profiles[SIDE_A]->metrics.items[in_a].name);
    if (in_b != TP_NONE) {
        metric_list_add(&diff->metrics[SIDE_A], in_a);
        metric_list_add(&diff->metrics[SIDE_B], in_b);
    }
}

static void choose_metrics(struct diff *diff)
{
    const struct profile *a = diff->profiles[SIDE_A];
    const struct metric_list all = profile_all_metrics(a);
    offer_metric(diff, a->sort);
    for (uint32_t i = 0; i < all.count; i++)
        offer_metric(diff, all.items[i]);
}

static int compare_keys(const void *left, const void *right, void *context)
{
    const struct diff_row *a = left, *b = right;
    const struct table *table = context;
    int order = 0;
    for (size_t i = 0; order == 0 && i < table->key_labels; i++)
        order = strcmp(a->row->labels[i], b->row->labels[i]);
    return order;
}

static uint64_t distance(const uint64_t amounts[SIDES])
{
    return amounts[SIDE_A] > amounts[SIDE_B] ? amounts[SIDE_A] - amounts[SIDE_B]
                                             : amounts[SIDE_B] - amounts[SIDE_A];
}

static int compare_changes(const void *left, const void *right, void *context)
{
    const struct diff_row *a = left, *b = right;
    if (distance(a->amounts) != distance(b->amounts))
        return distance(a->amounts) > distance(b->amounts) ? -1 : 1;
    return compare_keys(left, right, context);
}

static void match_rows(struct diff *diff)
{
    struct table *tables = diff->tables;
    struct diff_row *pairs =
        alloc_zeroed(tables[SIDE_A].row_count + tables[SIDE_B].row_count, sizeof *pairs);
    size_t count = 0;
    for (enum diff_side side = SIDE_A; side < SIDES; side++)
        for (size_t i = 0; i < tables[side].row_count; i++)
            pairs[count++] = (struct diff_row){.row = &tables[side].rows[i], .side = side};
    qsort_r(pairs, count, sizeof *pairs, compare_keys, tables);
    for (size_t i = 0; i < count; i++) {
        const struct diff_row half = pairs[i];
        const struct metric_list *metrics = &diff->metrics[half.side];
        if (i == 0 || compare_keys(&pairs[diff->pair_count - 1], &half, tables) != 0)
            pairs[diff->pair_count++] = (struct diff_row){
                half.row, half.side, alloc_zeroed(metrics->count * SIDES, sizeof(uint64_t))};
        for (uint32_t k = 0; k < metrics->count; k++)
            pairs[diff->pair_count - 1].amounts[k * SIDES + half.side] +=
                half.row->costs[metrics->items[k]];
    }
    qsort_r(pairs, diff->pair_count, sizeof *pairs, compare_changes, tables);
    diff->pairs = pairs;
}

static const char *sign_of(const uint64_t amounts[SIDES])
{
    return amounts[SIDE_B] < amounts[SIDE_A] ? "-" : "";
}

static void print_as_tsv(FILE *out, const struct diff *diff, uint64_t top)
{
    const struct table *table = &diff->tables[SIDE_A];
    for (size_t i = 0; i < table->key_labels; i++)
        fprintf(out, "%s%s", i ? "\t" : "", table->label_names[i]);
    for (uint32_t k = 0; k < diff->metrics[SIDE_A].count; k++) {
        const char *name = metric_name(diff, k);
        fprintf(out, "\t%s.a\t%s.b\t%s.change", name, name, name);
    }
    fputc('\n', out);
    for (size_t at = 0; at < rows_within(diff->pair_count, top); at++) {
        const struct diff_row *pair = &diff->pairs[at];
        for (size_t i = 0; i < table->key_labels; i++)
            fprintf(out, "%s%s", i ? "\t" : "", pair->row->labels[i]);
        for (uint32_t k = 0; k < diff->metrics[SIDE_A].count; k++) {
            const uint64_t *amounts = pair->amounts + k * SIDES;
            fprintf(out, "\t%" PRIu64 "\t%" PRIu64 "\t%s%" PRIu64, amounts[SIDE_A], amounts[SIDE_B],
                    sign_of(amounts), distance(amounts));
        }
        fputc('\n', out);
    }
}

static void print_change(FILE *out, int width, const uint64_t amounts[SIDES], const char *title)
{
    char digits[GROUPED_BYTES], change[GROUPED_BYTES + 1];
    const char *sign = amounts[SIDE_B] > amounts[SIDE_A] ? "+" : sign_of(amounts);
    print_count(out, width, amounts[SIDE_A]);
    print_count(out, width, amounts[SIDE_B]);
    snprintf(change, sizeof change, "%s%s", sign, grouped(digits, distance(amounts)));
    fprintf(out, "%*s  ", width, change);
    snprintf(change, sizeof change, "%s%.1f%%", sign,
             percent_of(distance(amounts), amounts[SIDE_A]));
    fprintf(out, "%*s  ", CHANGE_WIDTH, amounts[SIDE_A] || !amounts[SIDE_B] ? change : "new");
    print_title(out, title);
}

static void print_column_names(FILE *out, int width, const char *what)
{
    fprintf(out, "%*s  %*s  %*s  %*s  %s\n", width, "A", width, "B", width, "change", CHANGE_WIDTH,
            "", what);
}

static void print_as_text(FILE *out, const struct diff *diff, const struct diff_options *options)
{
    uint64_t totals[MAX_METRICS][SIDES], largest = 0;
    for (enum diff_side side = SIDE_A; side < SIDES; side++) {
        fputs(side == SIDE_A ? "A:\n" : "B:\n", out);
        print_heading(out, diff->profiles[side]);
        for (uint32_t k = 0; k < diff->metrics[SIDE_A].count; k++) {
            totals[k][side] = diff->profiles[side]->totals[diff->metrics[side].items[k]];
            largest = totals[k][side] > largest ? totals[k][side] : largest;
        }
    }
    const int width = column_width("change", largest) + 1;
    print_column_names(out, width, "total");
    for (uint32_t k = 0; k < diff->metrics[SIDE_A].count; k++)
        if (totals[k][SIDE_A] || totals[k][SIDE_B])
            print_change(out, width, totals[k], metric_name(diff, k));

    size_t changed = 0;
    while (changed < diff->pair_count && distance(diff->pairs[changed].amounts))
        changed++;
    if (changed == 0) {
        fprintf(out, "\nNo %s differs in %s\n", view_names[options->view], metric_name(diff, 0));
        return;
    }
    fprintf(out, "\nBy %s%s, greatest change in %s first\n\n", view_names[options->view],
            options->inclusive ? " with all that it calls" : "", metric_name(diff, 0));
    print_column_names(out, width, view_names[options->view]);
    const size_t shown = rows_within(changed, options->top);
    for (size_t i = 0; i < shown; i++)
        print_change(out, width, diff->pairs[i].amounts, diff->pairs[i].row->title);
    if (shown < changed)
        print_omitted(out, changed - shown);
}

void print_diff(FILE *out, const struct profile *a, const struct profile *b,
                const struct diff_options *options)
{
    struct diff diff = {.profiles = {a, b},
                        .tables = {table_make(a, options->view, options->inclusive),
                                   table_make(b, options->view, options->inclusive)}};
    choose_metrics(&diff);
    match_rows(&diff);
    if (options->as_tsv)
        print_as_tsv(out, &diff, options->top);
    else
        print_as_text(out, &diff, options);
    for (size_t i = 0; i < diff.pair_count; i++)
        free(diff.pairs[i].amounts);
    free(diff.pairs);
    table_free(&diff.tables[SIDE_A]);
    table_free(&diff.tables[SIDE_B]);
}

/*
 * Seznec and Michaud's TAGE predictor. A bimodal base table is backed by six tagged tables, each an
 * eighth of its size, which are indexed by global histories of geometrically increasing lengths.
 * The matching entry with the longest history (the provider) predicts, unless it is newly allocated
 * and the next longest (the alternate) has been doing better than new entries.
 */
#include "lib/base/alloc.h"
#include "lib/model/branch/counter.h"
#include "lib/model/branch/direction.h"

enum { TABLES = 6, TAG_BITS = 11, HISTORY_RING = 256, AGING_PERIOD = 1 << 18, MIN_BITS = 4 };

static const uint8_t lengths[TABLES] = {5, 10, 20, 40, 80, 160};

struct tage_entry {
    uint16_t tag; /* with a bit above TAG_BITS set once it is in use */
    int8_t counter;
    uint8_t useful;
};

/* One table's history, folded for its index and for the two halves of its tag. */
struct folded_history {
    uint32_t index, tag, short_tag;
};

struct tage {
    struct direction direction;
    uint32_t base_mask, index_bits;
    int8_t trusts_alternate; /* a counter: whether to prefer the alternate to a new entry */
    int8_t *base;
    uint32_t branches; /* the fields from here up to `entries` are private to a thread */
    struct folded_history folds[TABLES];
    bool history[HISTORY_RING];
    struct tage_entry entries[];
};

static struct direction *create(struct direction_size size)
{
    const unsigned base_bits = (unsigned)__builtin_ctz(size.entries);
    const unsigned bits = base_bits > MIN_BITS + 3 ? base_bits - 3 : MIN_BITS;
    const size_t count = (size_t)TABLES << bits;
    struct tage *tage =
        alloc_zeroed(1, sizeof *tage + count * sizeof(struct tage_entry) + size.entries);
    tage->base_mask = size.entries - 1;
    tage->index_bits = bits;
    tage->base = (int8_t *)&tage->entries[count];
    return &tage->direction;
}

/*
 * Updates `folded`, the exclusive-or of the `bits`-wide chunks of a history of `length` outcomes,
 * as outcome `in` enters the history and `out` leaves it.
 */
static inline uint32_t fold(uint32_t folded, unsigned bits, unsigned length, bool in, bool out)
{
    folded = (folded << 1 | in) ^ (uint32_t)out << length % bits;
    return (folded ^ folded >> bits) & ((1U << bits) - 1);
}

static inline void fold_all(struct folded_history *folds, unsigned index_bits, unsigned length,
                            bool in, bool out)
{
    folds->index = fold(folds->index, index_bits, length, in, out);
    folds->tag = fold(folds->tag, TAG_BITS, length, in, out);
    folds->short_tag = fold(folds->short_tag, TAG_BITS - 1, length, in, out);
}

static inline uint32_t index_of(const struct folded_history *folds, unsigned table, unsigned bits,
                                uint32_t site)
{
    return table << bits | ((site ^ site >> bits ^ folds->index) & ((1U << bits) - 1));
}

static inline uint16_t tag_of(const struct folded_history *folds, uint32_t site)
{
    return (uint16_t)((site ^ folds->tag ^ folds->short_tag << 1) % (1U << TAG_BITS) |
                      1U << TAG_BITS);
}

static inline bool is_new(const struct tage_entry *entry)
{
    return entry->useful == 0 && (entry->counter == 0 || entry->counter == -1);
}

static inline void update_history(struct tage *tage, bool taken)
{
#pragma GCC unroll 6
    for (unsigned i = 0; i < TABLES; i++) {
        const unsigned length = lengths[i];
        const bool out = tage->history[(tage->branches - length) % HISTORY_RING];
        fold_all(&tage->folds[i], tage->index_bits, length, taken, out);
    }
    tage->history[tage->branches++ % HISTORY_RING] = taken;
    if (tage->branches % AGING_PERIOD == 0)
        for (size_t i = 0; i < (size_t)TABLES << tage->index_bits; i++)
            tage->entries[i].useful >>= 1;
}

/*
 * After a misprediction, takes the first entry from table `first` on whose useful counter is zero.
 * If there is none, it decrements all of those counters.
 */
static void allocate(struct tage_entry *const *entries, const uint16_t *tags, unsigned first,
                     bool taken)
{
    for (unsigned i = first; i < TABLES; i++)
        if (entries[i]->useful == 0) {
            *entries[i] = (struct tage_entry){tags[i], taken ? 0 : -1, 0};
            return;
        }
    for (unsigned i = first; i < TABLES; i++)
        entries[i]->useful--;
}

static inline bool step(struct direction *direction, struct branch_site site)
{
    struct tage *tage = (struct tage *)direction;
    const unsigned bits = tage->index_bits;
    struct tage_entry *entries[TABLES];
    uint16_t tags[TABLES];
    int8_t *base = &tage->base[site.index & tage->base_mask];
    bool longest = counter_predicts(*base), alternate = longest;
    unsigned matched = 0; /* the longest matching table, plus one */
    for (unsigned i = 0; i < TABLES; i++) {
        entries[i] = &tage->entries[index_of(&tage->folds[i], i, bits, site.index)];
        tags[i] = tag_of(&tage->folds[i], site.index);
        const bool hit = entries[i]->tag == tags[i];
        alternate = hit ? longest : alternate;
        longest = hit ? counter_predicts(entries[i]->counter) : longest;
        matched = hit ? i + 1 : matched;
    }
    bool predicted = longest;
    struct tage_entry *provider = matched ? entries[matched - 1] : NULL;
    if (provider && longest != alternate) {
        if (is_new(provider)) {
            predicted = counter_predicts(tage->trusts_alternate) ? alternate : longest;
            counter_train_to(&tage->trusts_alternate, alternate == site.taken, 7);
        }
        provider->useful =
            (uint8_t)(provider->useful +
                      (longest == site.taken ? provider->useful < 3 : -(provider->useful > 0)));
    }
    counter_train_to(provider ? &provider->counter : base, site.taken, provider ? 3 : 1);
    if (longest != site.taken && predicted != site.taken)
        allocate(entries, tags, matched, site.taken);
    update_history(tage, site.taken);
    return predicted != site.taken;
}

static size_t run(struct direction *direction, const struct branch_run *blocks, uint32_t *others)
{
    return direction_run_with(step, direction, *blocks, others);
}

/* Outcome `index` of a wrong path. Negative indices reach back into the predictor's own history. */
static bool outcome_at(const struct tage *tage, const struct wrong_path_history *wrong_path,
                       int index)
{
    if (index >= 0)
        return wrong_path->outcomes >> (wrong_path->count - 1 - (unsigned)index) & 1;
    return tage->history[(tage->branches + (uint32_t)index) % HISTORY_RING] !=
           (index == -1 && wrong_path->reversed);
}

static bool guess(const struct direction *direction, struct branch_site site,
                  const struct wrong_path_history *wrong_path)
{
    const struct tage *tage = (const struct tage *)direction;
    bool longest = counter_predicts(tage->base[site.index & tage->base_mask]), predicted = longest;
    for (unsigned i = 0; i < TABLES; i++) {
        const struct folded_history *own = &tage->folds[i];
        const uint32_t newest = wrong_path->reversed;
        struct folded_history folds = {own->index ^ newest, own->tag ^ newest,
                                       own->short_tag ^ newest};
        for (int n = 0; n < (int)wrong_path->count; n++)
            fold_all(&folds, tage->index_bits, lengths[i], outcome_at(tage, wrong_path, n),
                     outcome_at(tage, wrong_path, n - lengths[i]));
        const struct tage_entry *entry =
            &tage->entries[index_of(&folds, i, tage->index_bits, site.index)];
        if (entry->tag != tag_of(&folds, site.index))
            continue;
        const bool alternate = longest;
        longest = counter_predicts(entry->counter);
        predicted = is_new(entry) && counter_predicts(tage->trusts_alternate) ? alternate : longest;
    }
    return predicted;
}

const struct direction_kind direction_tage = {create,
                                              step,
                                              run,
                                              guess,
                                              offsetof(struct tage, branches),
                                              offsetof(struct tage, entries) -
                                                  offsetof(struct tage, branches)};

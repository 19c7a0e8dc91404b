/* The data-flow analysis that finds which registers vary from round to round of a loop. */
#include "lib/model/replay/idle_loop.h"

#include "lib/model/replay/candidates.h"

#include <stdlib.h>
#include <string.h>

enum {
    GLOBALS = 8,
    WINDOW_STEP = 16, /* a caller's outs are its callee's ins */
    MAX_DEPTH = 4,
    NAMES = UINT8_MAX + 1,
    PLACES = NAMES + TP_SPARC_F0 + 2 * MAX_DEPTH * WINDOW_STEP,
};

/* Gives a register one number, whichever window names it. */
static unsigned place_of(uint8_t name, int depth)
{
    if (name < GLOBALS || name >= TP_SPARC_F0)
        return name;
    return (unsigned)(NAMES + name + (MAX_DEPTH - depth) * WINDOW_STEP);
}

/* Whether the trace shows everything that the entry's results depend on. A clock is not shown. */
static bool is_transparent(const struct tp_entry *entry)
{
    return entry->role == TP_ROLE_EXECUTED && entry->insn_class != TP_CLASS_UNKNOWN &&
           (entry->insn_class != TP_CLASS_SYSTEM || entry->destination_count == 0) &&
           (entry->insn_class != TP_CLASS_BRANCH || entry->word != 0);
}

/*
 * Follows one round. In the `first` pass every result varies. Returns false if the loop is beyond
 * this analysis.
 */
static bool follow_round(const struct tp_code *code, const uint32_t *blocks, size_t length,
                         bool first, bool varies[PLACES])
{
    int depth = 0;
    bool reads_integer = false;
    for (const uint32_t *id = blocks; id != blocks + length; id++) {
        const struct tp_block *block = code->blocks[*id];
        for (unsigned index = 0; index < block->entry_count; index++) {
            const struct tp_entry *entry = &block->entries[index];
            if (entry->role == TP_ROLE_ANNULLED)
                continue;
            if (!is_transparent(entry) || abs(depth + entry->window_shift) > MAX_DEPTH)
                return false;
            bool any = first;
            for (unsigned i = 0; i < entry->source_count; i++)
                any |= varies[place_of(entry->registers[i], depth)];
            depth += entry->window_shift;
            for (unsigned i = 0; i < entry->destination_count; i++)
                varies[place_of(entry->registers[entry->source_count + i], depth)] = any;
            if (entry->access_count != 0 && !moves_integer(entry))
                return false;
            reads_integer |= entry->access_count != 0;
        }
    }
    return reads_integer && depth == 0;
}

unsigned idle_loop_rounds(const struct tp_code *code, const uint32_t *blocks, size_t length)
{
    bool varies[PLACES] = {false};
    if (!follow_round(code, blocks, length, true, varies))
        return 0;
    for (unsigned rounds = 1; rounds <= MAX_SETTLING_ROUNDS; rounds++) {
        follow_round(code, blocks, length, false, varies);
        if (!memchr(varies, true, sizeof varies))
            return rounds;
    }
    return 0;
}

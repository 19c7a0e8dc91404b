/* Renaming: which operation in flight, if any, gives each source. */
#include "lib/base/arithmetic.h"
#include "lib/isa/sparc/registers.h"
#include "lib/model/core/detailed/stages.h"

#include <string.h>

/* It has no branch, since the host could not predict one. */
static inline void add_producer(struct uop *uop, uint64_t number, uint8_t first)
{
    const struct context *context = uop->context;
    const uint16_t distance = (uint16_t)(uop->number - number);
    const uint8_t count = uop->producer_count;
    const bool awaited = (number >= context->head) & !uop_of(context, number)->available;
    const bool repeated = (count != first) & (uop->producers[count - (count != 0)] == distance);
    uop->producers[count] = distance;
    uop->producer_count = (uint8_t)(count + (awaited & !repeated & (count < MAX_SOURCES)));
}

void rename_add_producer(struct uop *uop, uint64_t number)
{
    add_producer(uop, number, uop->data_count);
}

static void add_earlier_parts(struct uop *uop, uint8_t first)
{
    const struct context *context = uop->context;
    for (uint64_t number = max(uop->number - uop->operation->place, context->head);
         number != uop->number; number++)
        if (!(uop_of(context, number)->operation->flags & OPERATION_STORE))
            add_producer(uop, number, first);
}

/*
 * The emulator leaves old values in a new register window. Their producers are waited for only when
 * the core executes values.
 */
static void shift_window(struct rename_map *map, bool is_save, bool keeps_values)
{
    uint64_t *writer = &map->writer[TP_SPARC_R0];
    const size_t group = (SPARC_L0 - SPARC_O0) * sizeof *writer;
    if (is_save) {
        memcpy(map->callers[map->window++ % RENAMED_WINDOWS], &writer[SPARC_L0], 2 * group);
        memcpy(&writer[SPARC_I0], &writer[SPARC_O0], group);
        if (!keeps_values)
            memset(&writer[SPARC_O0], 0, 2 * group);
    } else {
        memcpy(&writer[SPARC_O0], &writer[SPARC_I0], group);
        memcpy(&writer[SPARC_L0], map->callers[--map->window % RENAMED_WINDOWS], 2 * group);
    }
}

static inline void write_destinations(struct rename_map *map, const struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    if (operation->window_shift != 0)
        shift_window(map, operation->window_shift > 0, uop->has_values);
    map->writer[operation->first_destination] = uop->number;
    for (unsigned i = 1; i < operation->destination_count; i++)
        map->writer[operation->destinations[i]] = uop->number;
}

void rename_uop(struct uop *uop)
{
    const struct static_op *operation = uop->operation;
    struct rename_map *map = &uop->context->map;
    uop->producer_count = 0;
    for (unsigned i = 0; i < operation->data_count; i++)
        add_producer(uop, map->writer[operation->sources[operation->source_count + i]], 0);
    if (operation->flags & OPERATION_TAKES_LOADED)
        add_earlier_parts(uop, 0);
    uop->data_count = operation->flags & OPERATION_STORE ? uop->producer_count : 0;
    add_producer(uop, map->writer[operation->first_sources[0]], uop->data_count);
    add_producer(uop, map->writer[operation->first_sources[1]], uop->data_count);
    for (unsigned i = 2; i < operation->source_count; i++)
        add_producer(uop, map->writer[operation->sources[i]], uop->data_count);
    write_destinations(map, uop);
}

void rename_recover(struct context *context)
{
    context->map = (struct rename_map){0};
    for (uint64_t number = context->head; number != context->dispatched; number++)
        write_destinations(&context->map, uop_of(context, number));
}

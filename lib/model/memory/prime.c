/* Warms the caches and TLBs from a primer: the data that a skipped part of a trace last used. */
#include "formats/primer.h"
#include "lib/model/memory/hierarchy.h"

bool hierarchy_prime(struct core_memory *core, const struct tp_column *primer,
                     struct tp_error *error)
{
    struct hierarchy *hierarchy = core->hierarchy;
    struct miss_log *log = hierarchy->log;
    struct traffic *traffic = hierarchy->context.traffic;
    hierarchy->log = NULL;
    hierarchy->context.traffic = NULL;
    hierarchy->context.pc = 0;
    struct cursor cursor = cursor_over(primer->bytes, primer->size);
    for (struct touch touch = {0}; primer_take(&cursor, &touch);)
        hierarchy_access(core, touch.store ? TP_ACCESS_STORE : TP_ACCESS_LOAD,
                         (touch.grain << PRIMER_GRAIN_BITS) +
                             pages_space_offset(&core->hierarchy->spec.pages, touch.space),
                         PRIMER_GRAIN);
    hierarchy->log = log;
    hierarchy->context.traffic = traffic;
    return (primer->encoding == 0 && cursor_finished(&cursor)) ||
           error_set(error, "the trace is damaged: a batch's primer column is malformed");
}

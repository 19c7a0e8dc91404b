/* Encodes and decodes the primer column. */
#include "formats/primer.h"

enum primer_item {
    ITEM_LOAD,
    ITEM_STORE,
    ITEM_SPACE,
    ITEM_BITS = 2,
    ITEM_MASK = (1 << ITEM_BITS) - 1
};

void primer_put(struct buffer *buffer, struct touch before, struct touch touch)
{
    if (touch.space != before.space)
        put_varint(buffer, (uint64_t)touch.space << ITEM_BITS | ITEM_SPACE);
    put_varint(buffer, zigzag(touch.grain - before.grain) << ITEM_BITS |
                           (touch.store ? ITEM_STORE : ITEM_LOAD));
}

bool primer_take(struct cursor *cursor, struct touch *touch)
{
    while (cursor_left(cursor) && !cursor->failed) {
        const uint64_t number = take_varint(cursor), item = number & ITEM_MASK;
        if (item <= ITEM_STORE) {
            touch->grain += unzigzag(number >> ITEM_BITS);
            touch->store = item == ITEM_STORE;
            return !cursor->failed;
        }
        if (item != ITEM_SPACE || number >> ITEM_BITS >= TP_MAX_THREADS)
            cursor_fail(cursor);
        touch->space = (uint32_t)(number >> ITEM_BITS);
    }
    return false;
}

const struct tp_column *primer_of(const struct tp_batch *batch)
{
    for (uint32_t i = 0; i < batch->extra_column_count; i++)
        if (batch->extra_columns[i].id == TP_COLUMN_PRIMER)
            return &batch->extra_columns[i];
    return NULL;
}

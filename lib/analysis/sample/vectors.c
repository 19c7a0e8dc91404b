#include "lib/analysis/sample/vectors.h"

#include "lib/base/alloc.h"
#include "lib/base/map.h"
#include "lib/base/progress.h"
#include "lib/base/random.h"

#include <inttypes.h>
#include <stdlib.h>

/* A block's row of the projection is drawn afresh each time, so that none need be kept. */
void vectors_add(struct vectors *vectors, uint64_t block, uint64_t instructions)
{
    struct random mixer = {vectors->seed};
    mixer.state = random_next(&mixer) ^ block;
    struct random row = {random_next(&mixer)};
    for (unsigned d = 0; d < DIMENSIONS; d++)
        vectors->open.at[d] += (double)instructions * (2 * random_fraction(&row) - 1);
    vectors->open_instructions += (double)instructions;
}

void vectors_close(struct vectors *vectors)
{
    RESERVE(vectors->points, vectors->capacity, vectors->count + 1);
    for (unsigned d = 0; d < DIMENSIONS && vectors->open_instructions > 0; d++)
        vectors->points[vectors->count].at[d] = vectors->open.at[d] / vectors->open_instructions;
    vectors->count++;
    vectors->open = (struct point){0};
    vectors->open_instructions = 0;
}

/* A basic block is all of the stream's blocks that start at one pc. */
struct known_block {
    uint32_t basic, instructions;
};

struct counter {
    struct vectors *vectors;
    FILE *bb;
    uint64_t length, room; /* of the open interval */
    struct map basic_at_pc;
    struct known_block *blocks;
    uint64_t *counts; /* of the open interval, by basic block */
    size_t block_count, block_capacity, count_capacity;
};

static void learn_blocks(struct counter *counter, const struct tp_code *code)
{
    RESERVE(counter->blocks, counter->block_capacity, code->block_count);
    for (; counter->block_count < code->block_count; counter->block_count++) {
        const struct tp_block *block = code->blocks[counter->block_count];
        if (map_get(&counter->basic_at_pc, block->entries->pc) == MAP_ABSENT)
            map_put(&counter->basic_at_pc, block->entries->pc,
                    (uint32_t)counter->basic_at_pc.count);
        counter->blocks[counter->block_count] = (struct known_block){
            map_get(&counter->basic_at_pc, block->entries->pc), block->instructions};
    }
    RESERVE(counter->counts, counter->count_capacity, counter->basic_at_pc.count);
}

static void close_interval(struct counter *counter)
{
    if (counter->bb)
        fputc('T', counter->bb);
    for (size_t basic = 0; basic < counter->basic_at_pc.count; basic++) {
        if (counter->counts[basic] == 0)
            continue;
        vectors_add(counter->vectors, basic + 1, counter->counts[basic]);
        if (counter->bb)
            fprintf(counter->bb, ":%zu:%" PRIu64 " ", basic + 1, counter->counts[basic]);
        counter->counts[basic] = 0;
    }
    if (counter->bb)
        fputc('\n', counter->bb);
    vectors_close(counter->vectors);
    counter->room = counter->length;
}

static void count_batch(struct counter *counter, const struct tp_batch *batch)
{
    const struct known_block *blocks = counter->blocks;
    uint64_t *counts = counter->counts, room = counter->room;
    for (uint32_t position = 0; position < batch->block_count; position++) {
        const struct known_block block = blocks[batch->blocks[position]];
        uint64_t left = block.instructions;
        for (; left >= room; room = counter->room) {
            counts[block.basic] += room;
            left -= room;
            close_interval(counter);
        }
        counts[block.basic] += left;
        room -= left;
    }
    counter->room = room;
}

bool vectors_from_trace(struct vectors *vectors, struct tp_reader *reader, uint64_t length,
                        FILE *bb, struct tp_error *error)
{
    struct counter counter = {.vectors = vectors, .bb = bb, .length = length, .room = length};
    struct progress progress = progress_start();
    struct tp_batch batch;
    enum tp_read_result result;
    while ((result = tp_reader_next(reader, &batch, error)) == TP_READ_BATCH) {
        learn_blocks(&counter, tp_reader_code(reader));
        count_batch(&counter, &batch);
        const struct tp_progress read = tp_reader_progress(reader);
        progress_show(&progress, read.instructions, "instructions",
                      (double)read.bytes / (double)read.file_bytes);
    }
    progress_stop(&progress);
    counter.bb = NULL;
    if (counter.room < length)
        close_interval(&counter);
    map_free(&counter.basic_at_pc);
    free(counter.blocks);
    free(counter.counts);
    return result == TP_READ_END;
}

/* Counts the instructions of each basic block in each interval, and projects the counts. */
#include "lib/analysis/sample/vectors.h"

#include "lib/base/alloc.h"
#include "lib/base/map.h"
#include "lib/base/progress.h"
#include "lib/base/random.h"

#include <inttypes.h>
#include <stdlib.h>

/*
 * A block's row of the projection matrix is regenerated from the seed each time, so the matrix is
 * never stored.
 */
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

struct vector_builder {
    struct vectors *vectors;
    FILE *bb;
    uint64_t length, room; /* of the open interval */
    struct map basic_at_pc;
    struct known_block *blocks;
    uint64_t *counts; /* of the open interval, by basic block */
    size_t block_count, block_capacity, count_capacity;
};

static void learn_blocks(struct vector_builder *builder, const struct tp_code *code)
{
    RESERVE(builder->blocks, builder->block_capacity, code->block_count);
    for (; builder->block_count < code->block_count; builder->block_count++) {
        const struct tp_block *block = code->blocks[builder->block_count];
        if (map_get(&builder->basic_at_pc, block->entries->pc) == MAP_ABSENT)
            map_put(&builder->basic_at_pc, block->entries->pc,
                    (uint32_t)builder->basic_at_pc.count);
        builder->blocks[builder->block_count] = (struct known_block){
            map_get(&builder->basic_at_pc, block->entries->pc), block->instructions};
    }
    RESERVE(builder->counts, builder->count_capacity, builder->basic_at_pc.count);
}

static void close_interval(struct vector_builder *builder)
{
    if (builder->bb)
        fputc('T', builder->bb);
    for (size_t basic = 0; basic < builder->basic_at_pc.count; basic++) {
        if (builder->counts[basic] == 0)
            continue;
        vectors_add(builder->vectors, basic + 1, builder->counts[basic]);
        if (builder->bb)
            fprintf(builder->bb, ":%zu:%" PRIu64 " ", basic + 1, builder->counts[basic]);
        builder->counts[basic] = 0;
    }
    if (builder->bb)
        fputc('\n', builder->bb);
    vectors_close(builder->vectors);
    builder->room = builder->length;
}

static void count_batch(struct vector_builder *builder, const struct tp_batch *batch)
{
    const struct known_block *blocks = builder->blocks;
    uint64_t *counts = builder->counts, room = builder->room;
    for (uint32_t position = 0; position < batch->block_count; position++) {
        const struct known_block block = blocks[batch->blocks[position]];
        uint64_t left = block.instructions;
        for (; left >= room; room = builder->room) {
            counts[block.basic] += room;
            left -= room;
            close_interval(builder);
        }
        counts[block.basic] += left;
        room -= left;
    }
    builder->room = room;
}

bool vectors_from_trace(struct vectors *vectors, struct tp_reader *reader, uint64_t length,
                        FILE *bb, struct tp_error *error)
{
    struct vector_builder builder = {
        .vectors = vectors, .bb = bb, .length = length, .room = length};
    struct progress progress = progress_start();
    struct tp_batch batch;
    enum tp_read_result result;
    while ((result = tp_reader_next(reader, &batch, error)) == TP_READ_BATCH) {
        learn_blocks(&builder, tp_reader_code(reader));
        count_batch(&builder, &batch);
        const struct tp_progress read = tp_reader_progress(reader);
        progress_show(&progress, read.instructions, "instructions",
                      (double)read.bytes / (double)read.file_bytes);
    }
    progress_stop(&progress);
    builder.bb = NULL;
    if (builder.room < length)
        close_interval(&builder);
    map_free(&builder.basic_at_pc);
    free(builder.blocks);
    free(builder.counts);
    return result == TP_READ_END;
}

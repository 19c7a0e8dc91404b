/* A filter as a user would write one: passes a stream on, and adds a statistic to its trailer. */
#include <tracepipe.h>

#include <stdio.h>
#include <stdlib.h>

/* The library has a function of this name too, which it must keep to itself. */
_Noreturn void fail(const struct tp_error *error);

void fail(const struct tp_error *error)
{
    fprintf(stderr, "count-loads: %s\n", error->message);
    exit(EXIT_FAILURE);
}

static json_int_t loads_in(const struct tp_batch *batch, const struct tp_code *code)
{
    json_int_t loads = 0;
    for (uint32_t i = 0; i < batch->block_count; i++) {
        const struct tp_block *block = code->blocks[batch->blocks[i]];
        for (unsigned j = 0; j < block->access_count; j++)
            loads += block->accesses[j].kind == TP_ACCESS_LOAD;
    }
    return loads;
}

int main(void)
{
    struct tp_error error;
    struct tp_reader *reader = tp_reader_open(NULL, 0, &error);
    if (!reader)
        fail(&error);
    const struct tp_code *code = tp_reader_code(reader);
    json_t *header = json_deep_copy(tp_reader_header(reader));
    tp_header_add_stage(header, "count-loads", (const char *const[]){"count-loads", NULL});
    struct tp_writer *writer = tp_writer_open(NULL, header, code, NULL, &error);
    if (!writer)
        fail(&error);

    json_int_t loads = 0;
    struct tp_batch batch;
    for (enum tp_read_result result;
         (result = tp_reader_next(reader, &batch, &error)) != TP_READ_END;) {
        if (result == TP_READ_FAILED || !tp_writer_put(writer, &batch, &error))
            fail(&error);
        loads += loads_in(&batch, code);
    }

    json_t *trailer = json_deep_copy(tp_reader_trailer(reader));
    json_array_append_new(json_object_get(trailer, "stages"),
                          json_pack("{s:{s:I}}", "stats", "loads", loads));
    if (!tp_writer_finish(writer, trailer, &error))
        fail(&error);
    json_decref(trailer);
    json_decref(header);
    tp_reader_close(reader);
    return EXIT_SUCCESS;
}

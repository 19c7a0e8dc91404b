/* cc count-loads.c $(pkg-config --cflags --libs tracepipe): a filter that adds one statistic. */
#include <err.h>
#include <tracepipe.h>

int main(void)
{
    struct tp_error error;
    struct tp_reader *reader = tp_reader_open(NULL, 0, &error);
    if (!reader)
        errx(1, "%s", error.message);
    const struct tp_code *code = tp_reader_code(reader);
    json_t *header = json_deep_copy(tp_reader_header(reader));
    tp_header_add_stage(header, "count-loads", (const char *const[]){"count-loads", NULL});
    struct tp_writer *writer = tp_writer_open(NULL, header, code, NULL, &error);
    if (!writer)
        errx(1, "%s", error.message);

    json_int_t loads = 0;
    struct tp_batch batch;
    enum tp_read_result result;
    while ((result = tp_reader_next(reader, &batch, &error)) != TP_READ_END) {
        if (result == TP_READ_FAILED || !tp_writer_put(writer, &batch, &error))
            errx(1, "%s", error.message);
        for (uint32_t i = 0; i < batch.block_count; i++) {
            const struct tp_block *block = code->blocks[batch.blocks[i]];
            for (unsigned k = 0; k < block->access_count; k++)
                loads += block->accesses[k].kind == TP_ACCESS_LOAD;
        }
    }

    json_t *trailer = json_deep_copy(tp_reader_trailer(reader));
    json_array_append_new(json_object_get(trailer, "stages"),
                          json_pack("{s:{s:I}}", "stats", "loads", loads));
    if (!tp_writer_finish(writer, trailer, &error))
        errx(1, "%s", error.message);
    json_decref(trailer);
    json_decref(header);
    tp_reader_close(reader);
    return 0;
}

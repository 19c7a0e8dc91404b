/* Any bytes as a machine file. What is accepted must print as a file that reads back the same. */
#include "lib/model/machines/machines.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

static struct config *read_machine(const uint8_t *bytes, size_t size)
{
    struct config *config = config_new(machine_key_groups);
    struct tp_error error;
    if (machine_read(config, lines_from_memory, &(struct lines_memory){bytes, size}, "f", &error))
        return config;
    config_free(config);
    return NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct config *config = read_machine(bytes, size);
    if (!config)
        return 0;
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);
    config_print(config, out);
    fclose(out);

    struct config *again = read_machine((const uint8_t *)text, length);
    if (!again)
        abort();
    json_t *first = config_json(config), *second = config_json(again);
    if (!json_equal(first, second))
        abort();
    json_decref(first);
    json_decref(second);
    config_free(again);
    config_free(config);
    free(text);
    return 0;
}

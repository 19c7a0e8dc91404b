/*
 * The first byte chooses a format, or detection, and the rest is the file. What is accepted must
 * come back the same through extended din.
 */
#include "formats/foreign/import.h"
#include "formats/foreign/export.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

enum { MAX_TEXT_BYTES = 1 << 20 }; /* a few compressed bytes can hold gigabytes */

struct exported {
    struct tp_code *code;
    FILE *xdin, *records;
    char *text;
    size_t size;
    bool too_long;
};

static void export_batch(void *context, const struct tp_batch *batch)
{
    struct exported *exported = context;
    struct tp_error error;
    exported->too_long |= ftell(exported->xdin) > MAX_TEXT_BYTES;
    if (exported->too_long)
        return;
    if (!din_export(exported->xdin, DIN_EXTENDED, exported->code, batch, &error))
        abort();
    champsim_export(exported->records, &(struct champsim_exporter){0}, exported->code, batch,
                    &error);
}

static bool convert(const void *bytes, size_t size, enum import_format format,
                    struct exported *exported)
{
    const int fd = memfd_create("input", 0);
    if (write(fd, bytes, size) != (ssize_t)size)
        abort();
    char path[32];
    snprintf(path, sizeof path, "/dev/fd/%d", fd);
    exported->code = tp_code_new();
    exported->xdin = open_memstream(&exported->text, &exported->size);
    exported->records = fopen("/dev/null", "w");

    struct tp_error error;
    struct unpacker *input = unpacker_open(path, &error);
    const bool accepted = input && import_examine(input, &format, &error) &&
                          import_run(input, format, exported->code,
                                     (struct batch_sink){export_batch, exported}, &error);
    if (input)
        unpacker_close(input);
    fclose(exported->xdin);
    fclose(exported->records);
    tp_code_free(exported->code);
    close(fd);
    return accepted && !exported->too_long;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct exported first = {0}, second = {0};
    if (size > 0 && convert(bytes + 1, size - 1, bytes[0] % (IMPORT_UNDECIDED + 1), &first)) {
        const bool same = convert(first.text, first.size, IMPORT_XDIN, &second) &&
                          strcmp(first.text, second.text) == 0;
        if (!same && !second.too_long)
            abort();
    }
    free(first.text);
    free(second.text);
    return 0;
}

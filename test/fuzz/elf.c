/* Any file is refused with a message, or else loads and gives symbols that the stream accepts. */
#include "lib/guest/linux/elf.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void use_image(const struct image *image)
{
    const uint64_t bias = image->relocatable ? 1 << 28 : 0, largest = UINT64_C(1) << 32;
    struct tp_error error;
    struct tp_code *code = tp_code_new();
    if (image_add_module(image, "fuzzed", bias, code, &error) == TP_NONE)
        abort();
    tp_code_free(code);
    image_find_code(image, "main");
    if (image->end - image->start > largest)
        return;
    struct memory_budget budget = {.limit = 16 << 20};
    struct space *space = space_new(&budget);
    image_load(image, space, bias);
    space_free(space);
    if (budget.used != 0)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const int fd = memfd_create("fuzzed", 0);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    struct image image;
    struct tp_error error = {""};
    if (image_open(&image, fd, "fuzzed", &error)) {
        use_image(&image);
        image_close(&image);
    } else if (!error.message[0]) {
        abort();
    }
    close(fd);
    return 0;
}

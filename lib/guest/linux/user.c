/* Copies bytes, numbers, structures and strings to and from guest memory, in big-endian order. */
#include "lib/guest/linux/user.h"

#include "lib/base/arithmetic.h"

#include <errno.h>
#include <string.h>

enum { LARGEST_STRUCTURE = 256 };

static int result_of(enum memory_fault fault)
{
    if (fault == FAULT_NONE)
        return 0;
    return fault == FAULT_OUT_OF_MEMORY ? -ENOMEM : -EFAULT;
}

int user_read(const struct guest_thread *thread, uint64_t address, void *bytes, size_t size)
{
    return size ? result_of(space_read(space_of(thread), address, bytes, size)) : 0;
}

int user_write(const struct guest_thread *thread, uint64_t address, const void *bytes, size_t size)
{
    return size ? result_of(space_write(space_of(thread), address, bytes, size)) : 0;
}

int user_read_numbers(const struct guest_thread *thread, uint64_t address, size_t width,
                      uint64_t *values, size_t count)
{
    uint8_t bytes[LARGEST_STRUCTURE] = {0};
    for (size_t done = 0, part; done < count; done += part) {
        part = min(count - done, sizeof bytes / width);
        const int result = user_read(thread, address + done * width, bytes, part * width);
        if (result < 0) {
            memset(values, 0, count * sizeof *values);
            return result;
        }
        for (size_t i = 0; i < part; i++)
            values[done + i] = get_big_endian(bytes + i * width, width);
    }
    return 0;
}

int user_write_numbers(const struct guest_thread *thread, uint64_t address, size_t width,
                       const uint64_t *values, size_t count)
{
    uint8_t bytes[LARGEST_STRUCTURE];
    int result = 0;
    for (size_t done = 0, part; done < count && result == 0; done += part) {
        part = min(count - done, sizeof bytes / width);
        for (size_t i = 0; i < part; i++)
            put_big_endian(bytes + i * width, width, values[done + i]);
        result = user_write(thread, address + done * width, bytes, part * width);
    }
    return result;
}

int user_put(const struct guest_thread *thread, uint64_t address, size_t width, uint64_t value)
{
    return user_write_numbers(thread, address, width, &value, 1);
}

int user_write_fields(const struct guest_thread *thread, uint64_t address, size_t size,
                      const struct abi_field *fields, const uint64_t *values, size_t count)
{
    uint8_t bytes[LARGEST_STRUCTURE] = {0};
    for (size_t i = 0; i < count; i++)
        put_big_endian(bytes + fields[i].offset, fields[i].size, values[i]);
    return user_write(thread, address, bytes, size);
}

int user_read_text(const struct guest_thread *thread, uint64_t address, char *text, size_t size)
{
    /* In small aligned pieces, so that it never reads into a page past the end of the text. */
    const size_t piece = 256;
    for (size_t done = 0; done < size;) {
        const size_t length = min(size - done, piece - (address + done) % piece);
        if (user_read(thread, address + done, text + done, length) < 0)
            return -EFAULT;
        if (memchr(text + done, 0, length))
            return 0;
        done += length;
    }
    text[size - 1] = 0;
    return -ENAMETOOLONG;
}

void random_fill(struct random *random, uint8_t *bytes, size_t size)
{
    for (size_t done = 0; done < size; done += 8)
        put_big_endian(bytes + done, min(8, size - done), random_next(random));
}

int user_write_random(const struct guest_thread *thread, uint64_t address, uint64_t size)
{
    uint8_t bytes[PAGE_BYTES];
    int result = 0;
    for (uint64_t done = 0; done < size && result == 0; done += sizeof bytes) {
        const size_t length = min(sizeof bytes, size - done);
        random_fill(&thread->process->kernel->random, bytes, length);
        result = user_write(thread, address + done, bytes, length);
    }
    return result;
}

/* Copies between the kernel and a thread's memory. Each returns 0 or a negated errno. */
#pragma once

#include "lib/guest/linux/kernel.h"

int user_read(const struct guest_thread *thread, uint64_t address, void *bytes, size_t size);
int user_write(const struct guest_thread *thread, uint64_t address, const void *bytes, size_t size);

/* An array of big-endian numbers of `width` bytes each. */
int user_read_numbers(const struct guest_thread *thread, uint64_t address, size_t width,
                      uint64_t *values, size_t count);
int user_write_numbers(const struct guest_thread *thread, uint64_t address, size_t width,
                       const uint64_t *values, size_t count);
int user_put(const struct guest_thread *thread, uint64_t address, size_t width, uint64_t value);

/* A structure of `size` bytes, zero but for these fields. */
int user_write_fields(const struct guest_thread *thread, uint64_t address, size_t size,
                      const struct abi_field *fields, const uint64_t *values, size_t count);

/* Gives ENAMETOOLONG, and as much as fits, if the text and its end need more than `size`. */
int user_read_text(const struct guest_thread *thread, uint64_t address, char *text, size_t size);

int user_write_random(const struct guest_thread *thread, uint64_t address, uint64_t size);
void random_fill(struct random *random, uint8_t *bytes, size_t size);

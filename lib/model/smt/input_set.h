/*
 * The input traces, read as parts of one stream. Their blocks, modules, threads, address spaces and
 * shared objects are renumbered so that no two inputs use the same number. Input N's first thread
 * and first address space both get number N.
 */
#pragma once

#include "formats/slicer.h"
#include "lib/base/map.h"

#include <sys/stat.h>

enum { MAX_MERGE_INPUTS = 256 };

enum numbered { NUMBERED_THREADS, NUMBERED_SPACES, NUMBERED_OBJECTS, NUMBERED_COUNT };

struct merge_input {
    struct input_set *set;
    uint32_t index; /* among the command's operands */
    const char *path;
    struct stat status; /* when it was opened; zeroed for standard input */
    struct tp_reader *reader;
    struct slicer *slicer;
    struct map numbers[NUMBERED_COUNT]; /* from the input's numbers to the merged ones */
    uint64_t left;                      /* instructions still allowed by --count */
    uint32_t unannounced; /* threads after the first that no earlier event created or woke */

    struct tp_batch batch; /* the batch being split, if `within` */
    struct place place;
    uint32_t event;
    bool within;

    struct tp_event *events; /* of the last part */
    size_t event_capacity;
    struct tp_column values;
};

struct input_set {
    struct merge_input *inputs;
    uint32_t count;
    struct tp_code *code;
    uint32_t numbered[NUMBERED_COUNT];
    uint64_t sequence;
    uint64_t most; /* instructions from each input */
    bool timed;    /* a core will run the parts, so they keep their values and hold whole blocks */
};

/* Reads the headers. No input gives more than `most` instructions. Returns NULL on failure. */
struct input_set *input_set_open(const char *const *paths, uint32_t count, uint64_t most,
                                 struct tp_error *error);
void input_set_close(struct input_set *set);

static inline bool input_is_file(const struct merge_input *input)
{
    return S_ISREG(input->status.st_mode);
}

/* Opens a regular file again, as a set of one input. Returns NULL if that fails or it changed. */
struct input_set *input_reopen(const struct merge_input *input, struct tp_error *error);

/* A new header with every input's stages, before the merging stage is added. */
json_t *input_set_header(const struct input_set *set);

/* Reads on to each input's trailer, which detects truncation, and adds it to `trailer`. */
bool input_set_finish(struct input_set *set, json_t *trailer, struct tp_error *error);

/*
 * Returns the next batch, or only its next `most` instructions, without annotations. The part is
 * valid until the next call. If the set is `timed`, `most` must exceed the length of any block: the
 * part ends at the last whole block that fits, and a batch with values is not split.
 */
enum tp_read_result input_next(struct merge_input *input, uint64_t most, struct tp_batch *part,
                               struct tp_error *error);

/* Puts the input's name before the error's message, and returns false. */
bool input_name_error(const struct merge_input *input, struct tp_error *error);

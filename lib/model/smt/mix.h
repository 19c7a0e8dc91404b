/*
 * The inputs, read as parts of one stream: their blocks, modules, threads, spaces and shared
 * objects are renumbered so that none has another's. Input N's first thread and first space are
 * number N.
 */
#pragma once

#include "formats/slicer.h"
#include "lib/base/map.h"

enum { MIX_MOST_INPUTS = 256 };

enum numbered { NUMBERED_THREADS, NUMBERED_SPACES, NUMBERED_OBJECTS, NUMBERED_COUNT };

struct input {
    struct mix *mix;
    uint32_t index;
    const char *path;
    struct tp_reader *reader;
    struct slicer *slicer;
    struct map numbers[NUMBERED_COUNT]; /* from its own to the mix's */
    uint64_t left;                      /* instructions that it may still give */

    struct tp_batch batch; /* being divided, if `within` */
    struct place place;
    uint32_t event;
    bool within;

    struct tp_event *events; /* of the last part */
    size_t event_capacity;
    struct tp_column values;
};

struct mix {
    struct input *inputs;
    uint32_t count;
    struct tp_code *code;
    uint32_t numbered[NUMBERED_COUNT];
    uint64_t sequence;
    bool timed; /* parts keep their values, and so that a core runs them as given, their blocks */
};

/* Reads the headers. No input gives more than `most` instructions. Returns NULL on failure. */
struct mix *mix_open(const char *const *paths, uint32_t count, uint64_t most,
                     struct tp_error *error);
void mix_close(struct mix *mix);

/* A new header with every input's stages, before the merging stage is added. */
json_t *mix_header(const struct mix *mix);

/* Verifies what is left of each input, and adds their trailers to this one. */
bool mix_finish(struct mix *mix, json_t *trailer, struct tp_error *error);

/*
 * The next batch, or its next `most` instructions; valid until the next. It has no annotations. In
 * a timed mix `most` exceeds any block, and is rounded down to one or, if there are values,
 * ignored.
 */
enum tp_read_result input_next(struct input *input, uint64_t most, struct tp_batch *part,
                               struct tp_error *error);

/* Puts the input's name before the error's message, and returns false. */
bool input_blame(const struct input *input, struct tp_error *error);

/*
 * Source lines and text. Debugging information is used only if the binary's build id matches the
 * trace's.
 */
#pragma once

#include "lib/analysis/profile/notes.h"
#include "lib/analysis/profile/program.h"
#include "lib/base/options.h"

#include <time.h>

struct source_file {
    char *path;       /* as the compiler knew it */
    char *shown_path; /* safe to print */
    time_t built;     /* when the binary that names it was made */
    char **lines;     /* safe to print; see source_text */
    size_t line_count, line_capacity;
    bool loaded;
};

struct source_position {
    uint32_t file; /* TP_NONE if unknown */
    uint32_t line;
};

/* A copy of a function in the body of another. */
struct inlining {
    char *name; /* safe to print */
    struct source_position call;
    uint32_t outer; /* the inlining that holds the call, or TP_NONE */
};

struct origin {
    struct source_position position; /* in the innermost inlined function */
    uint32_t inlining;               /* or TP_NONE */
};

struct source_info {
    struct origin *origins; /* by instruction */
    struct source_file *files;
    struct inlining *inlinings;
    size_t file_count, file_capacity, inlining_count, inlining_capacity;
    struct map file_index;
    const struct text_list *search;
    struct profile_notes *notes;
};

/* Whatever cannot be found or trusted is left out, with a note. It borrows its arguments. */
struct source_info *source_new(const struct program *program, const struct text_list *search,
                               struct profile_notes *notes);
void source_free(struct source_info *source);

/* Reads the file on first use. NULL if the text is missing or may have changed since the build. */
const char *source_text(struct source_info *source, struct source_position position);

/*
 * The line in the function's own body that an instruction comes from. For inlined code, that is the
 * outermost call.
 */
struct source_position source_outermost(const struct source_info *source, uint32_t instruction);

/* The name without its folders. */
const char *source_file_name(const struct source_info *source, uint32_t file);

/* For dwarf.c: finds or adds a file. */
uint32_t source_add_file(struct source_info *source, const char *path, time_t built);

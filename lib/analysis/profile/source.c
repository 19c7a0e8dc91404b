/* Keeps each instruction's source position, and reads source files when their text is needed. */
#include "lib/analysis/profile/source.h"

#include "lib/analysis/profile/dwarf.h"
#include "lib/analysis/profile/search.h"
#include "lib/base/alloc.h"
#include "lib/base/arithmetic.h"
#include "lib/base/lines.h"
#include "lib/base/text.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <xxhash.h>

enum { TAB_COLUMNS = 8 };

struct source_info *source_new(const struct program *program, const struct text_list *search,
                               struct profile_notes *notes)
{
    struct source_info *source = alloc_zeroed(1, sizeof *source);
    source->search = search;
    source->notes = notes;
    source->origins = alloc_zeroed(program->instruction_count, sizeof *source->origins);
    for (size_t i = 0; i < program->instruction_count; i++)
        source->origins[i] = (struct origin){{TP_NONE, 0}, TP_NONE};
    uint32_t *order = program_by_address(program);
    for (size_t first = 0, end = 0; first < program->instruction_count; first = end) {
        const uint32_t object = program_function_of(program, order[first])->object;
        while (end < program->instruction_count &&
               program_function_of(program, order[end])->object == object)
            end++;
        if (object != NO_OBJECT)
            find_origins(source, program, order + first, end - first);
        else if (end - first == program->instruction_count)
            notes_add(notes, "no source lines: the trace names no program file");
    }
    free(order);
    return source;
}

static void forget_text(struct source_file *file)
{
    while (file->line_count)
        free(file->lines[--file->line_count]);
}

void source_free(struct source_info *source)
{
    if (!source)
        return;
    for (size_t i = 0; i < source->file_count; i++) {
        forget_text(&source->files[i]);
        free(source->files[i].lines);
        free(source->files[i].path);
        free(source->files[i].shown_path);
    }
    for (size_t i = 0; i < source->inlining_count; i++)
        free(source->inlinings[i].name);
    free(source->files);
    free(source->inlinings);
    free(source->origins);
    map_free(&source->file_index);
    free(source);
}

uint32_t source_add_file(struct source_info *source, const char *path, time_t built)
{
    uint64_t key = XXH3_64bits(path, strlen(path));
    for (uint32_t at; (at = map_get(&source->file_index, key)) != MAP_ABSENT; key++) {
        struct source_file *known = &source->files[at];
        if (strcmp(known->path, path) == 0) {
            known->built = min(built, known->built);
            return at;
        }
    }
    RESERVE(source->files, source->file_capacity, source->file_count + 1);
    source->files[source->file_count] = (struct source_file){
        .path = alloc_string(path), .shown_path = text_escape(path), .built = built};
    map_put(&source->file_index, key, (uint32_t)source->file_count);
    return (uint32_t)source->file_count++;
}

static char *printable_line(const struct line *line)
{
    char *expanded = alloc_zeroed(line->length + 1, TAB_COLUMNS);
    size_t length = 0;
    for (const char *at = line->text; *at; at++) {
        do
            expanded[length++] = (char)(*at == '\t' ? ' ' : *at);
        while (*at == '\t' && length % TAB_COLUMNS);
    }
    char *escaped = text_escape(expanded);
    free(expanded);
    return escaped;
}

static bool read_text(struct source_file *file, int fd, const char *path, struct tp_error *error)
{
    struct lines_file input = {fd, path};
    struct lines *lines = lines_new(lines_from_file, &input, path);
    struct line line;
    enum lines_result result = LINES_END;
    while ((result = lines_next(lines, &line, error)) == LINES_LINE) {
        RESERVE(file->lines, file->line_capacity, file->line_count + 1);
        file->lines[file->line_count++] = printable_line(&line);
    }
    lines_free(lines);
    if (result == LINES_FAILED)
        forget_text(file);
    return result == LINES_END;
}

static void load(struct source_info *source, struct source_file *file)
{
    struct tp_error why;
    error_set(&why, "it was not found; name its directory with --search");
    struct search search = search_start(file->path, NULL, source->search);
    bool found = false;
    while (!found && search_next(&search)) {
        if (search.modified > file->built)
            error_set(&why, "%s is newer than the binary, so its lines may have moved",
                      search.found);
        else
            found = read_text(file, search.fd, search.found, &why);
    }
    search_end(&search);
    if (!found)
        notes_add(source->notes, "no source text for %s: %s", file->path, why.message);
    file->loaded = true;
}

const char *source_text(struct source_info *source, struct source_position position)
{
    if (position.file == TP_NONE)
        return NULL;
    struct source_file *file = &source->files[position.file];
    if (!file->loaded)
        load(source, file);
    return position.line - 1 < file->line_count ? file->lines[position.line - 1] : NULL;
}

struct source_position source_outermost(const struct source_info *source, uint32_t instruction)
{
    struct source_position position = source->origins[instruction].position;
    for (uint32_t at = source->origins[instruction].inlining; at != TP_NONE;
         at = source->inlinings[at].outer)
        position = source->inlinings[at].call;
    return position;
}

const char *source_file_name(const struct source_info *source, uint32_t file)
{
    const char *slash = strrchr(source->files[file].shown_path, '/');
    return slash ? slash + 1 : source->files[file].shown_path;
}

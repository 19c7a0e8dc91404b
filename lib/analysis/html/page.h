/* A self-contained HTML page, whose data goes in as JSON for its script to draw. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/*
 * Embeds a file as the string `name`. The path is from the root of the tree, and the Makefile must
 * list it as a dependency.
 */
#define EMBED_TEXT(name, path)                                                                     \
    __asm__(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n.byte 0\n.popsection");        \
    extern const char name[] /* NOLINT(bugprone-macro-parentheses): it is a declarator */

/* The style and the script follow those that all pages share, base.css and base.js. */
struct html_page {
    const char *title, *style, *body, *script;
};

/* Between these two, print one JSON value: the script's `data`. */
void page_begin(FILE *out, const struct html_page *page);
void page_end(FILE *out, const struct html_page *page);

/*
 * Prints JSON, escaped so that no string can close the script element. Takes ownership of `value`.
 * `flags` are jansson's.
 */
void page_print_json(FILE *out, json_t *value, size_t flags);

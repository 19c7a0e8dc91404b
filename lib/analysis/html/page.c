/* Writes the parts of an HTML page that profile and trace-report share. */
#include "lib/analysis/html/page.h"

EMBED_TEXT(page_base_style, "lib/analysis/html/base.css");
EMBED_TEXT(page_base_script, "lib/analysis/html/base.js");

void page_begin(FILE *out, const struct html_page *page)
{
    fprintf(out,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
            "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
            "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n"
            "<title>%s</title>\n<style>\n%s\n%s</style>\n</head>\n<body>\n%s"
            "<script id=\"data\" type=\"application/json\">",
            page->title, page_base_style, page->style, page->body);
}

void page_end(FILE *out, const struct html_page *page)
{
    fprintf(out, "</script>\n<script>\n%s\n%s</script>\n</body>\n</html>\n", page_base_script,
            page->script);
}

/* Escapes "<", which in JSON is always within a string. */
static int write_in_script(const char *bytes, size_t size, void *out)
{
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] == '<')
            fputs("\\u003c", out);
        else
            fputc(bytes[i], out);
    }
    return 0;
}

void page_print_json(FILE *out, json_t *value, size_t flags)
{
    json_dump_callback(value, write_in_script, out, JSON_COMPACT | flags);
    json_decref(value);
}

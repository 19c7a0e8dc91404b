/* Writes trace-report's page, with its data, style and scripts embedded. */
#include "lib/analysis/report/collection.h"

#include "lib/analysis/html/page.h"
#include "lib/base/alloc.h"
#include "lib/stage/report.h"

#include <stdlib.h>

EMBED_TEXT(report_style, "lib/analysis/report/page/page.css");
EMBED_TEXT(report_body, "lib/analysis/report/page/page.html");
EMBED_TEXT(report_charts, "lib/analysis/report/page/charts.js");
EMBED_TEXT(report_script, "lib/analysis/report/page/page.js");

void collection_print_html(FILE *out, json_t *collection)
{
    char *script = alloc_printf("%s\n%s", report_charts, report_script);
    const struct html_page page = {"tracepipe report", report_style, report_body, script};
    page_begin(out, &page);
    page_print_json(out, collection, JSON_REAL_PRECISION(REPORT_DIGITS));
    page_end(out, &page);
    free(script);
}

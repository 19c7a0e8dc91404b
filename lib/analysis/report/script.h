/* Rebuilds the shell commands that repeat a run. */
#pragma once

#include <jansson.h>

/* A new string: the shell commands that make a JSON report's stream again. */
json_t *script_of_report(const json_t *report);

/* The list of the cores that --core can name. */
#include "lib/model/core/processor.h"

#include "lib/base/alloc.h"
#include "lib/base/words.h"

#include <stdlib.h>
#include <string.h>

static const struct processor_kind *const kinds[] = {
    &processor_fast,
    &processor_detailed,
    &processor_simple,
    &processor_simple_ix,
};

const struct processor_kind *processor_kind_named(const char *name, struct tp_error *error)
{
    const char *names[COUNT_OF(kinds) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (strcmp(kinds[i]->name, name) == 0)
            return kinds[i];
        names[i] = kinds[i]->name;
    }
    char *list = word_list(names);
    error_set(error, "--core cannot be '%s': expected %s", name, list);
    free(list);
    return NULL;
}

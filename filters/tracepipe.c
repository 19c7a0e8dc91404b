/* Lists the tools and opens their manual pages. */
#include "lib/base/alloc.h"
#include "lib/base/subprocess.h"
#include "lib/base/words.h"
#include "lib/stage/stage.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct command command = {
    .name = "tracepipe",
    .operands = "[help [TOOL|TOPIC]]",
    .purpose = "List the tools, or open the manual page of a tool or a topic.",
};

struct help_entry {
    const char *name;    /* as typed after `tracepipe help` */
    const char *summary; /* NULL makes the name a heading */
    const char *file;    /* in man/; NULL for a tool, whose page is NAME.1 */
};

/* test/overview.bats checks that every command and every page is here. */
static const struct help_entry entries[] = {
    {.name = "Make a trace"},
    {"sparc-emu", "run a SPARC Linux program and trace it", NULL},
    {"trace-import", "convert another tool's trace", NULL},

    {.name = "Simulate a machine"},
    {"cache", "simulate caches and TLBs", NULL},
    {"grouper", "count cycles on an UltraSPARC III Cu", NULL},
    {"ooo-timer", "count cycles on an out-of-order core", NULL},
    {"smt-merge", "run several traces on a simultaneous multithreading core", NULL},
    {"numa", "run a trace's threads on a CC-NUMA multiprocessor", NULL},
    {"trace-feedback", "run a pipeline in which the timer paces the emulator", NULL},

    {.name = "Study the results"},
    {"profile", "show costs by function, line, instruction or variable", NULL},
    {"trace-info", "verify a trace and show how it was made", NULL},
    {"trace-dump", "print a trace as text", NULL},
    {"trace-sweep", "run many configurations, here or on Slurm, into one table", NULL},
    {"trace-report", "draw runs and sweeps as an HTML page", NULL},

    {.name = "Shorten or convert a trace"},
    {"trace-cut", "keep part of a trace, or make an archive smaller", NULL},
    {"trace-sample", "keep weighted intervals that represent the whole trace", NULL},
    {"trace-export", "write a trace in another tool's format", NULL},

    {.name = "Topics"},
    {"tour", "from a first trace to your own filter", "tracepipe-tour.7"},
    {"options", "shared options, reports, JSON and exit status", "tracepipe.7"},
    {"machine", "machine files and presets", "tracepipe-machine.5"},
    {"validation", "how far to trust each model", "tracepipe-validation.7"},
    {"performance", "speed, archive size and memory use", "tracepipe-performance.7"},
    {"library", "the C library for reading and writing traces", "tracepipe.3"},
    {"stream", "the trace format", "tracepipe-stream.5"},
    {"feedback", "the protocol between a timer and the emulator", "tracepipe-feedback.5"},
    {"internals", "a map of the source code", "tracepipe-internals.7"},
    {"tracepipe", "this command", NULL},
};

static void print_list(FILE *out)
{
    fputs("tracepipe traces programs and times the traces on modelled machines:\n"
          "    sparc-emu ./prog | cache | grouper | profile\n",
          out);
    for (size_t i = 0; i < COUNT_OF(entries); i++) {
        if (entries[i].summary)
            fprintf(out, "  %-16s%s\n", entries[i].name, entries[i].summary);
        else
            fprintf(out, "\n%s:\n", entries[i].name);
    }
    fputs("\n'tracepipe help NAME' opens a manual page, and 'TOOL -h' lists a tool's options.\n",
          out);
}

/* A topic also answers to the name of its page, such as tracepipe-tour. */
static const struct help_entry *find_entry(const char *word)
{
    static const char prefix[] = "tracepipe-";
    const char *topic = strncmp(word, prefix, strlen(prefix)) == 0 ? word + strlen(prefix) : word;
    struct nearest nearest = {.word = topic};
    for (const struct help_entry *entry = entries; entry < entries + COUNT_OF(entries); entry++) {
        if (!entry->summary)
            continue;
        if (strcmp(entry->name, entry->file ? topic : word) == 0)
            return entry;
        nearest_offer(&nearest, entry->name);
    }
    fail_usage("no tool or topic is called '%s'; the nearest is %s", word, nearest.best);
}

/*
 * Looks beside this program, as the source tree and an installation lay the pages out, so that the
 * page is of this version whatever MANPATH says. Returns a path to be freed, or NULL.
 */
static char *find_page(const char *file, const char *section)
{
    char *own = subprocess_own_path(), *found = NULL;
    const int folder = (int)(basename(own) - own);
    char *paths[] = {
        alloc_printf("%.*s../man/%s", folder, own, file),
        alloc_printf("%.*s../share/man/man%s/%s", folder, own, section, file),
        alloc_printf("%.*s../share/man/man%s/%s.gz", folder, own, section, file),
    };
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        if (!found && access(paths[i], R_OK) == 0)
            found = paths[i];
        else
            free(paths[i]);
    }
    free(own);
    return found;
}

static _Noreturn void open_page(const struct help_entry *entry)
{
    char *name = entry->file ? alloc_string(entry->file) : alloc_printf("%s.1", entry->name);
    char *dot = strrchr(name, '.');
    const char *section = dot + 1;
    char *path = find_page(name, section);
    *dot = '\0';
    if (path) {
        execlp("man", "man", "-l", path, (char *)NULL);
        execlp("mandoc", "mandoc", "-a", path, (char *)NULL);
    } else {
        execlp("man", "man", section, name, (char *)NULL);
    }
    fail("cannot run man to show %s(%s): %s; install man-db", name, section, strerror(errno));
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    const struct stage_options *options = stage_options(stage);
    char *const *words = options->operands;
    if (options->operand_count > 0 && strcmp(words[0], "help") != 0)
        fail_usage("unknown operand '%s'; each tool is a command of its own, and "
                   "'tracepipe help TOOL' opens its page",
                   words[0]);
    if (options->operand_count > 2)
        fail_usage("extra operand '%s'; only one page is opened", words[2]);
    if (options->operand_count == 2)
        open_page(find_entry(words[1]));
    print_list(stage_open_text(stage, NULL));
    stage_finish(stage);
    return EXIT_OK;
}

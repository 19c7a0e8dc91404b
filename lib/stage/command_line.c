/* Declares the options that commands share, parses the command line and prints --help. */
#include "lib/stage/stage_private.h"

#include "lib/base/alloc.h"
#include "lib/model/machines/machines.h"

#include <stdlib.h>
#include <string.h>

struct common_option {
    unsigned feature; /* zero for every command */
    struct option_row row;
};

static bool has_option(const struct option_row *rows, const char *name)
{
    while (rows->name && strcmp(rows->name, name) != 0)
        rows++;
    return rows->name;
}

/* The command's own options, and then the common ones that it has and does not itself declare. */
static struct option_row *gather_rows(const struct command *command,
                                      const struct common_option *common, size_t common_count)
{
    size_t count = 0;
    while (command->options && command->options[count].name)
        count++;
    struct option_row *rows = alloc_zeroed(count + common_count + 1, sizeof *rows);
    for (size_t i = 0; i < count; i++)
        rows[i] = command->options[i];
    for (size_t i = 0; i < common_count; i++)
        if (!(common[i].feature & ~command->features) && !has_option(rows, common[i].row.name))
            rows[count++] = common[i].row;
    return rows;
}

static bool has_count(const struct option_row *rows)
{
    while (rows->name && !rows->count)
        rows++;
    return rows->name;
}

static void print_help(FILE *out, const struct command *command, const struct option_row *rows)
{
    fprintf(out, "Usage: %s [OPTION]... %s\n%s\n\n", command->name, command->operands,
            command->purpose);
    options_print_help(rows, out);
    if (command->features & COMMAND_MACHINE) {
        char *presets = machine_preset_list();
        fprintf(
            out,
            "\nA preset is %s.\nWithout -m, the machine is that of an earlier stage, or else %s.\n",
            presets, command->default_machine ? command->default_machine : "plain");
        free(presets);
    }
    fprintf(out, "\n%sSee %s(1) and tracepipe(7).\n",
            has_count(rows) ? "A count may end in k, M or G. " : "", command->name);
}

static void check_output(struct stage *stage)
{
    struct stage_options *options = &stage->options;
    if (options->output && !*options->output)
        fail_usage("--output needs the name of a file");
    if (options->output && !strcmp(options->output, "-"))
        options->output = NULL;
}

void read_command_line(struct stage *stage, int argc, char **argv)
{
    const struct command *command = stage->command;
    struct stage_options *options = &stage->options;
    bool help = false, version = false;
    const struct common_option common[] = {
        {COMMAND_OUTPUT,
         {"output", 'o', "FILE", "write to FILE, which appears only when complete",
          .text = &options->output, .unrecorded = true}},
        {COMMAND_REPORT,
         {"summary", 's', NULL,
          "print an overview and every stage's statistics; the default on a terminal",
          .flag = &options->summary, .unrecorded = true}},
        {COMMAND_REPORT,
         {"json", 0, NULL, "print the reports as JSON", .flag = &options->json,
          .unrecorded = true}},
        {COMMAND_MACHINE,
         {"machine", 'm', "NAME|FILE", "model this preset or machine file",
          .text = &stage->machine}},
        {COMMAND_MACHINE,
         {"set", 0, "KEY=VALUE", "change one key of the machine", .list = &stage->assignments}},
        {COMMAND_MACHINE,
         {"show-config", 0, NULL, "print the machine as a file for -m, and exit",
          .flag = &stage->show_config}},
        {COMMAND_WARMUP,
         {"warmup", 0, "N", "leave the first N instructions out of the statistics",
          .count = &options->warmup}},
        {COMMAND_INTERVAL,
         {"interval", 0, "N", "also report the statistics of every N instructions",
          .count = &options->interval, .least = 1}},
        {0, {"help", 'h', NULL, "print this help and exit", .flag = &help}},
        {0, {"version", 0, NULL, "print the version and exit", .flag = &version}},
    };
    struct option_row *rows = gather_rows(command, common, COUNT_OF(common));
    stage->words = options_parse(rows, command->features & COMMAND_GUEST, argc, argv);
    /* These point into argv, whose strings are not const. */
    options->operands = (char **)stage->words.operands.items;
    options->operand_count = stage->words.operands.count;

    if (help)
        print_help(stage_open_text(stage, NULL), command, rows);
    else if (version)
        fprintf(stage_open_text(stage, NULL), "%s (tracepipe) " TRACEPIPE_VERSION "\n",
                command->name);
    free(rows);
    if (help || version) {
        stage_finish(stage);
        exit(EXIT_OK);
    }
    check_output(stage);
}

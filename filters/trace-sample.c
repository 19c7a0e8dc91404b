#include "lib/analysis/sample/clusters.h"
#include "lib/analysis/sample/sampler.h"

#include <string.h>
#include <sys/stat.h>

enum { USUAL_MOST_CLUSTERS = 30 };

static struct sampler_options options = {.warmup = USUAL_WARMUP,
                                         .most_clusters = USUAL_MOST_CLUSTERS};

static const struct command command = {
    .name = "trace-sample",
    .operands = "TRACE",
    .purpose = "Write a short trace of weighted intervals, from which timers estimate the whole.",
    .features = COMMAND_OUTPUT | COMMAND_REPORT,
    .options =
        (const struct option_row[]){
            {"interval", 0, "N", "instructions in an interval; by default about a thousandth",
             .count = &options.length, .least = 1},
            {"warmup", 0, "N", "instructions kept before each; by default what fits in a tenth",
             .count = &options.warmup},
            {"clusters", 0, "N", "choose at most N intervals; by default 30",
             .count = &options.most_clusters, .least = 1, .most = MOST_CLUSTERS},
            {"seed", 0, "N", "for the projection and the clustering; by default 0",
             .count = &options.seed},
            {"export", 0, "STEM", "also write STEM.bb, STEM.simpoints and STEM.weights",
             .text = &options.export_stem, .unrecorded = true},
            {"bb", 0, "FILE", "cluster these vectors, and not the trace's own",
             .text = &options.bb},
            {"simpoints", 0, "FILE", "take these intervals", .text = &options.picks.simpoints},
            {"weights", 0, "FILE", "with these weights", .text = &options.picks.weights},
            {0},
        },
};

static void check_options(void)
{
    if (!options.picks.simpoints != !options.picks.weights)
        fail_usage("--simpoints and --weights must go together");
    if (options.bb && options.picks.simpoints)
        fail_usage("--bb and --simpoints cannot go together");
    if ((options.bb || options.picks.simpoints) && !options.length)
        fail_usage("SimPoint's files do not say how long an interval is; give --interval");
    if (options.export_stem && !*options.export_stem)
        fail_usage("--export needs the start of a file's name");
}

/* A path by which the input can be read again. What cannot be opened is left to the reader. */
static const char *path_of_input(const char *operand)
{
    const char *path = operand && strcmp(operand, "-") != 0 ? operand : "/dev/stdin";
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode))
        fail_usage("it reads the trace twice, and so needs a file and not a pipe; "
                   "archive the trace with -o FILE, and name that");
    return path;
}

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    check_options();
    options.path = path_of_input(stage_options(stage)->operands[0]);
    stage_open_input(stage, TP_READ_ADDRESSES);
    struct tp_code *code = tp_code_new();
    sampler_run(stage, &options, code);
    stage_finish(stage);
    tp_code_free(code);
    return EXIT_OK;
}

/* trace-sample(1): writes a short trace of weighted, representative intervals. */
#include "lib/analysis/sample/clusters.h"
#include "lib/analysis/sample/sampler.h"

#include <string.h>
#include <sys/stat.h>

enum { DEFAULT_MAX_CLUSTERS = 30 };

static struct sampler_options options = {.warmup = DEFAULT_WARMUP,
                                         .max_clusters = DEFAULT_MAX_CLUSTERS};

static const struct command command = {
    .name = "trace-sample",
    .operands = "TRACE",
    .purpose = "Write a short trace of weighted intervals, from which timers estimate the whole.",
    .features = COMMAND_OUTPUT | COMMAND_REPORT,
    .options =
        (const struct option_row[]){
            {"interval", 0, "N", "instructions per interval (about 1/1000 of the trace)",
             .count = &options.length, .least = 1},
            {"warmup", 0, "N", "warm-up per interval (what fits in 1/10 of the trace)",
             .count = &options.warmup},
            {"clusters", 0, "N", "choose at most N intervals (30)", .count = &options.max_clusters,
             .least = 1, .most = MAX_CLUSTERS},
            {"seed", 0, "N", "random seed for the projection and the clustering (0)",
             .count = &options.seed},
            {"export", 0, "STEM", "also write STEM.bb, STEM.simpoints and STEM.weights",
             .text = &options.export_stem, .unrecorded = true},
            {"bb", 0, "FILE", "cluster the basic block vectors in FILE", .text = &options.bb},
            {"simpoints", 0, "FILE", "use the intervals listed in FILE; needs --weights",
             .text = &options.files.simpoints},
            {"weights", 0, "FILE", "read the weights for --simpoints from FILE",
             .text = &options.files.weights},
            {0},
        },
};

static void check_options(void)
{
    if (!options.files.simpoints != !options.files.weights)
        fail_usage("--simpoints and --weights must go together");
    if (options.bb && options.files.simpoints)
        fail_usage("--bb and --simpoints cannot go together");
    if ((options.bb || options.files.simpoints) && !options.length)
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

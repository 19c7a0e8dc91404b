/* trace-feedback: runs a pipeline whose timer controls the emulator through a FIFO. */
#include "lib/feedback/launch.h"
#include "lib/stage/stage.h"

static const struct command command = {
    .name = "trace-feedback",
    .operands = "sparc-emu ARG... [-- FILTER [ARG]...]... -- TIMER [ARG]...",
    .purpose = "Run these commands as a pipeline, in which the timer paces the emulator.",
    .features = COMMAND_GUEST,
};

int main(int argc, char **argv)
{
    struct stage *stage = stage_start(&command, argc, argv);
    char *const *words = stage_options(stage)->operands;
    if (!launch_is_pipeline(words))
        fail_usage("give an emulator and a timer, such as: sparc-emu ./prog -- numa --summary");
    struct tp_error error;
    const int status = launch_with_feedback(words, &error);
    if (status < 0)
        fail("%s", error.message);
    stage_finish(stage);
    return status;
}

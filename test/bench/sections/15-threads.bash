# shellcheck shell=bash
# What switching between threads costs the emulator, on the same work.

program=$ROOT/build/examples/threads
[[ -x $program ]] || die "$program is missing; run 'make examples'"

into_pipe() {
    sparc-emu "$@" | cat >/dev/null
}

into_file() {
    sparc-emu -o timed.trace "$@"
}

# rate FUNCTION THREADS: in millions of instructions per second.
rate() {
    local instructions
    instructions=$(checked sparc-emu --no-trace --json "$program" "$2" | jq -e '.stages[0].stats.instructions')
    ratio "$instructions" "$(wall_time "$1" "$program" "$2")" 1e-6
}

table threads 'Speed of tracing examples/threads.c, by wall time'
column '1 thread' MIPS
column '16 threads' MIPS
column '16 threads' 'x 1 thread' 'all >= 0.7'

for output in pipe file; do
    one=$(rate "into_$output" 1)
    sixteen=$(rate "into_$output" 16)
    GROUP=threads/ NAME=$output row threads "$one" "$sixteen" "$(ratio "$sixteen" "$one")"
done

# shellcheck shell=bash
# A multiprocessor with feedback, beside one core with its memory inside, on the same program.

paced() {
    trace-feedback sparc-emu "$1" "$2" -- numa --nodes "$2" --json
}

one_core() {
    sparc-emu "$1" 1 | ooo-timer -m rsim --memory --json
}

# rate FUNCTION PROGRAM [NODES]: in millions of instructions a second.
rate() {
    local instructions
    instructions=$(checked "$@" | jq -e '.stages[-1].stats.instructions')
    ratio "$instructions" "$(wall_time "$@")" 1e-6
}

table feedback 'sparc-emu --feedback | numa, beside sparc-emu | ooo-timer --memory, by wall time'
column ooo-timer MIPS
column '16 nodes' MIPS
column '16 nodes' 'x ooo-timer' 'all >= 0.3'
column '64 nodes' MIPS
column '64 nodes' 'x 16 nodes' 'all >= 0.5'

for name in fft lu radix; do
    program=$ROOT/build/examples/parallel/$name
    [[ -x $program ]] || die "$program is missing; run 'make examples'"
    one=$(rate one_core "$program")
    sixteen=$(rate paced "$program" 16)
    many=$(rate paced "$program" 64)
    GROUP=parallel/ NAME=$name row feedback "$one" "$sixteen" "$(ratio "$sixteen" "$one")" \
        "$many" "$(ratio "$many" "$sixteen")"
done

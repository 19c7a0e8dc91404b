# shellcheck shell=bash
# The detailed core versus ChampSim, timed once, and the fast core, on the middle of each program.

window=2000000

need_peer champsim champsim

# mips_of TRACE [OPTION]...
mips_of() {
    ratio $window "$(cpu_time ooo-timer --summary "${@:2}" "$1")" 0.000001
}

add_rows() {
    local whole theirs timing values fast
    local -a middle machine=(--memory -m "$ROOT/test/peers/champsim.machine")
    whole=$(instructions_of "$1")
    ((whole > window)) || return 0
    middle=(--skip $(((whole - window) / 2)) --count "$window" --stop)
    checked sparc-emu "${middle[@]}" -o window.trace "$1" >/dev/null
    checked sparc-emu "${middle[@]}" --values -o values.trace "$1" >/dev/null
    checked trace-export --to champsim window.trace -o window.champsim
    theirs=$(RUNS=1 cpu_time "${PEERS[champsim]}" --warmup-instructions 0 \
        --simulation-instructions $window window.champsim)
    rm window.champsim
    theirs=$(ratio $window "$theirs" 0.000001)
    timing=$(mips_of window.trace --core detailed "${machine[@]}")
    values=$(mips_of values.trace --core detailed "${machine[@]}")
    row speed "$theirs" "$timing" "$(ratio "$timing" "$theirs")" "$values" "$(ratio "$values" "$theirs")"

    fast=$(mips_of window.trace "${machine[@]}")
    row cores "$(ratio "$fast" "$timing")" "$(ratio "$fast" "$values")" \
        "$(ratio "$(mips_of window.trace)" "$(mips_of window.trace --core detailed)")" \
        "$(peak_mib ooo-timer --core detailed --memory --summary values.trace)"
}

table speed 'Speed of ooo-timer --core detailed --memory versus ChampSim, by CPU time'
column ChampSim MIPS
column 'timing only' MIPS
column 'timing only' 'x ChampSim' 'all >= 10'
column values MIPS
column values 'x ChampSim' 'all >= 5'

table cores "How many times as fast the fast core is, and the detailed core's peak memory with values"
column 'timing only' 'x detailed' 'all >= 8'
column values 'x detailed' 'all >= 8'
column 'perfect memory' 'x detailed'
column peak MiB

for_each_program add_rows

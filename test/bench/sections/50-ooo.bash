# shellcheck shell=bash
# ooo-timer --memory versus ChampSim, on the same records and matching machines. ChampSim is
# timed only once, since it takes a hundred times as long.

window=5000000

need_peer champsim champsim

timer() {
    ooo-timer --memory --summary "$@"
}

add_rows() {
    local whole theirs ours near far
    whole=$(instructions_of "$1")
    ((whole > window)) || return 0
    checked sparc-emu --skip $(((whole - window) / 2)) --count $window --stop -o window.trace "$1" \
        >/dev/null
    checked trace-export --to champsim window.trace -o window.champsim
    checked trace-import --from champsim window.champsim -o imported.trace
    theirs=$(RUNS=1 cpu_time "${PEERS[champsim]}" --warmup-instructions 0 \
        --simulation-instructions $window window.champsim)
    rm window.champsim
    ours=$(cpu_time timer -m "$ROOT/test/peers/champsim.machine" imported.trace)
    theirs=$(ratio $window "$theirs" 0.000001)
    ours=$(ratio $window "$ours" 0.000001)
    row speed "$theirs" "$ours" "$(ratio "$ours" "$theirs")"

    # Peak memory needs a whole run, which for a long outside program takes minutes.
    is_example || return 0
    near=$(cpu_time timer window.trace)
    far=$(cpu_time timer --set latency.memory=7800 window.trace)
    row mase "$(ratio $window "$near" 0.000001)" "$(ratio "$far" "$near")" \
        "$(peak_mib ooo-timer --memory -m wide -o timed.trace "$(archive_of "$1")")"
}

table speed 'Speed of ooo-timer --memory versus ChampSim on exported instructions, by CPU time'
column ChampSim MIPS
column ooo-timer MIPS
column ooo-timer 'x ChampSim' 'all >= 100' 'all >= 150'

table mase 'ooo-timer --memory: speed on mase, time at 100 times the memory latency, peak memory on wide'
column mase MIPS
column 'slow memory' 'x time' 'all <= 1.2'
column wide MiB 'all < 128'

for_each_program add_rows

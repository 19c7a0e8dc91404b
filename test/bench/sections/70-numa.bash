# shellcheck shell=bash
# numa with feedback versus ooo-timer --memory, on three of the parallel examples.

declare -A sizes=([fft]=8 [lu]=256 [radix]=262144)

# paced NODES PROGRAM SIZE: leaves its report in report.json.
paced() {
    rm -f fifo
    mkfifo fifo
    stage emulator sparc-emu --feedback fifo "$2" "$1" "$3" 2>/dev/null |
        stage numa numa --feedback fifo --nodes "$1" --json >report.json
}

# rate SECONDS: millions of report.json's instructions per second.
rate() {
    ratio "$(jq '.stages[-1].stats.instructions' report.json)" "$1" 0.000001
}

alone() {
    ooo-timer -m rsim --memory --json paced.trace >report.json
}

add_rows() {
    local program=$ROOT/build/examples/parallel/$NAME size=${sizes[$NAME]} one sixteen many
    checked trace-feedback sparc-emu "$program" 16 "$size" -- numa -o paced.trace >/dev/null 2>&1
    one=$(rate "$(cpu_time alone)")
    sixteen=$(rate "$(cpu_time paced 16 "$program" "$size")")
    many=$(rate "$(cpu_time paced 64 "$program" "$size")")
    row numa "$one" "$sixteen" "$(ratio "$sixteen" "$one")" "$(ratio "$many" "$sixteen")" \
        "$(peak_mib numa -o replayed.trace paced.trace)"
}

table numa 'Speed of numa --feedback with its emulator, by CPU time; peak memory of a replay'
column ooo-timer MIPS
column '16 nodes' MIPS
column '16 nodes' 'x ooo-timer' 'all >= 0.3'
column '64 nodes' 'x 16 nodes' 'all >= 0.5'
column replay MiB 'all < 64'

for NAME in fft lu radix; do
    GROUP=parallel add_rows
done
